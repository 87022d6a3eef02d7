// Hands the microphone's samples to the page untouched. MediaRecorder would compress them.
registerProcessor("tap", class extends AudioWorkletProcessor {
  process([[samples]]) {
    if (samples) this.port.postMessage(samples);
    return true;
  }
});
