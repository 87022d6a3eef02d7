"use strict";

const player = new Audio();
let playing = null;

function release() {
  if (playing) playing.setAttribute("aria-pressed", "false");
  playing = null;
}

player.addEventListener("ended", release);
player.addEventListener("error", () => {
  if (playing) playing.querySelector("span").textContent = playing.closest("[data-failed]").dataset.failed;
  release();
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-clip]");
  if (!button) return;
  const wasPlaying = button === playing;
  player.pause();
  release();
  if (wasPlaying) return;
  playing = button;
  button.setAttribute("aria-pressed", "true");
  player.src = button.dataset.clip;
  player.play().catch(() => {}); // Interrupted by the next click, or reported by the error event.
});
