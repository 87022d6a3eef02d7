"""Made-up sounds that are not coughs, of the kinds that cause false alarms and that corpora hold too few of."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from analysis.signal import RATE, Samples
from analysis.training.augment import at_peak, at_speed, coloured_noise, faded


def impacts(rng: Generator) -> Samples:
    """An object that is struck or dropped: ringing modes and a burst of noise, perhaps bouncing."""
    time = np.arange(int(0.6 * RATE), dtype=np.float32) / RATE
    modes = rng.integers(2, 14)
    pitches = np.exp(rng.uniform(np.log(rng.uniform(60, 1500)), np.log(7500), (modes, 1))).astype(np.float32)
    decays_s = (np.exp(rng.uniform(np.log(0.004), np.log(0.15))) * rng.uniform(0.4, 1.5, (modes, 1))).astype(np.float32)
    ring = rng.random(modes, np.float32) @ (np.sin(2 * np.pi * pitches * time) * np.exp(-time / decays_s))
    burst = coloured_noise(rng, len(time)) * np.exp(-time / rng.uniform(0.002, 0.05))
    hit = at_peak(ring, 0) + at_peak(burst, rng.uniform(-20, 10))
    sound, at, gap_s = np.zeros(2 * RATE, np.float32), 0, rng.uniform(0.02, 0.3)
    for bounce in range(rng.integers(1, 6)):
        at += int(bounce and gap_s * rng.uniform(0.3, 1.1) * RATE)
        sound[at : at + len(hit)] += hit * rng.uniform(0.2, 1)
    return sound[: at + len(hit)]


def outbursts(rng: Generator, voice: Samples) -> Samples:
    """A loud syllable with a sharp attack, alone like a shout or repeated like a laugh."""
    loudest = int(np.abs(voice * rng.random(len(voice))).argmax())
    syllable = voice[max(0, loudest - RATE // 25) :][: int(rng.uniform(0.08, 0.45) * RATE)]
    speed, gap = rng.uniform(0.9, 1.5), np.zeros(int(rng.uniform(0.02, 0.12) * RATE), np.float32)
    parts = []
    if rng.random() < 0.4:  # A plosive, close to the microphone.
        burst = at_peak(coloured_noise(rng, int(rng.uniform(0.01, 0.07) * RATE)), rng.uniform(-14, 0))
        parts.append(faded(burst, 0.002, 0.03) * np.abs(syllable).max())
    for repeat in range(rng.choice([1, 1, 2, 3, 5, 7])):
        part = at_speed(syllable, speed * rng.uniform(0.95, 1.05) * 0.98**repeat)
        # Noise that follows the voice's own amplitude makes it breathy.
        breath = lfilter([1], [1, -0.5], part * rng.standard_normal(len(part))) * rng.uniform(0, 0.25)
        parts += [faded(part + breath, rng.uniform(0.004, 0.04), 0.1) * 0.88**repeat, gap]
    return np.concatenate(parts, dtype=np.float32)
