"""The Hull Automatic Cough Counter (Barry and others 2006): events, cepstra, PCA and a probabilistic network."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import librosa
import numpy as np
import soxr
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.signal import find_peaks
from scipy.spatial.distance import cdist
from scipy.special import expit, logsumexp

from analysis.detection import MODEL_FILES, version_of
from analysis.detection.base import Cough
from analysis.signal import RATE, Samples, frames, runs

(FILE,) = MODEL_FILES["hacc"]
HACC_RATE = 11_025
FRAME, HOP = 256, 128
FRAME_S = HOP / HACC_RATE
BACKGROUND_FRAMES = 2 * round(1 / FRAME_S) + 1
PEAK_RATIO, LIMIT_RATIO = 10, 2
COEFFICIENTS = 14
FEWEST_FRAMES = 8
BORDERLINE_MARGIN = 0.05


@dataclass(frozen=True)
class Event:
    start: float
    end: float
    patterns: Samples  # A row of 56 features for each frame.
    double: bool


def events(samples: Samples) -> Iterator[Event]:
    # The paper keeps every fourth sample, which aliases.
    signal = soxr.resample(samples - samples.mean(), RATE, HACC_RATE)
    if len(signal) < FRAME + FEWEST_FRAMES * HOP:
        return
    windows = frames(signal, length=FRAME, hop=HOP)
    deviation = windows.std(axis=1)
    background = np.maximum(minimum_filter1d(deviation, BACKGROUND_FRAMES), 1e-5)
    mel = _mel_cepstra(signal)
    for start, end in runs(deviation >= LIMIT_RATIO * background):
        if not (deviation[start:end] > PEAK_RATIO * background[start:end]).any():
            continue
        kept, double = _peak_frames(deviation[start:end], float(background[start:end].min()))
        if len(kept) >= FEWEST_FRAMES:
            patterns = np.hstack([mel[start + kept], lpc_cepstra(windows[start + kept])])
            yield Event((start + 1) * FRAME_S, (end + 1) * FRAME_S, patterns, double)


def _peak_frames(deviation: Samples, noise: float) -> tuple[np.ndarray, bool]:
    """The frames of the peaks that stand out from the noise, and whether two clear sounds fall within a second."""
    smooth = np.pad(uniform_filter1d(deviation, 3), 1)
    tops, found = find_peaks(smooth, prominence=noise, width=0, rel_height=0.95)
    kept = np.zeros(len(smooth), bool)
    for left, right in zip(found["left_ips"], found["right_ips"], strict=True):
        kept[int(left) : int(right) + 2] = True
    clear = tops[found["prominences"] > 0.4 * smooth.max()]
    gaps_s = np.diff(clear) * FRAME_S
    return np.flatnonzero(kept[1:-1]), bool(((gaps_s > 0.12) & (gaps_s < 1)).any())


def _mel_cepstra(signal: Samples) -> Samples:
    power = librosa.feature.melspectrogram(y=signal, sr=HACC_RATE, n_fft=FRAME, hop_length=HOP, n_mels=27, center=False)
    cepstra = librosa.feature.mfcc(S=np.log(power + 1e-12), n_mfcc=COEFFICIENTS + 1)[1:]
    derivatives = [librosa.feature.delta(cepstra, width=5, order=order, mode="nearest") for order in (1, 2)]
    return np.vstack([cepstra, *derivatives]).T


def lpc_cepstra(windows: Samples) -> Samples:
    predictors = -librosa.lpc(windows * np.hamming(windows.shape[1]), order=COEFFICIENTS)[:, 1:]
    cepstra = np.zeros_like(predictors)
    for n in range(COEFFICIENTS):
        earlier = sum((k + 1) * cepstra[:, k] * predictors[:, n - k - 1] for k in range(n))
        cepstra[:, n] = predictors[:, n] + earlier / (n + 1)
    return np.asarray(np.nan_to_num(cepstra), np.float32)


def cough_chances(patterns: Samples, coughs: Samples, others: Samples, spread: float) -> Samples:
    """The probabilistic network: a Gaussian kernel on each reference pattern, summed for each class."""
    cough, other = (
        logsumexp(-cdist(patterns, references, "sqeuclidean") / (2 * spread**2), axis=1)
        for references in (coughs, others)
    )
    chances: Samples = expit(cough - other)
    return chances


class HaccDetector:
    method = "hacc"

    def __init__(self, models: Path) -> None:
        self.version = version_of(self.method, models)
        with np.load(models / FILE) as model:
            self._model = dict(model)

    def detect(self, samples: Samples, core: slice) -> list[Cough]:
        model, coughs = self._model, []
        for event in events(samples):
            projected = (event.patterns - model["mean"]) / model["scale"] @ model["projection"]
            score = float(cough_chances(projected, model["coughs"], model["others"], model["spread"]).mean())
            if score > model["threshold"] - BORDERLINE_MARGIN:
                coughs.append(
                    Cough(event.start, event.end, score, bool(score > model["threshold"]), double=event.double)
                )
        return coughs
