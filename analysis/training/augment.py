"""Random changes of voice, room and recorder. Coughs and other sounds get the same ones, so that none is a clue."""

from functools import cache

import numpy as np
import soxr
from numpy.random import Generator
from scipy.signal import butter, fftconvolve, lfilter, sosfilt

from analysis.detection.spectrogram import BANDS
from analysis.signal import RATE, Samples, db_to_gain


def at_peak(samples: Samples, dbfs: float) -> Samples:
    return samples * np.float32(db_to_gain(dbfs) / (np.abs(samples).max() + 1e-9))


def at_rms(samples: Samples, dbfs: float) -> Samples:
    return samples * np.float32(db_to_gain(dbfs) / (samples.std() + 1e-9))


def faded(samples: Samples, rise_s: float, fall_s: float) -> Samples:
    samples = samples.copy()
    rise, fall = (max(1, min(int(seconds * RATE), len(samples) // 2)) for seconds in (rise_s, fall_s))
    samples[:rise] *= np.linspace(0, 1, rise, dtype=np.float32)
    samples[-fall:] *= np.linspace(1, 0, fall, dtype=np.float32)
    return samples


def at_speed(samples: Samples, speed: float) -> Samples:
    changed: Samples = soxr.resample(samples, RATE * speed, RATE, "QQ")
    return changed


def coloured_noise(rng: Generator, length: int) -> Samples:
    noise: Samples = lfilter([1], [1, -rng.uniform(0, 0.99)], rng.random(length) - 0.5).astype(np.float32)
    return noise


def in_a_room(rng: Generator, samples: Samples, rooms: list[Samples]) -> Samples:
    if rng.random() < 0.3:
        room = rooms[rng.integers(len(rooms))]
        tail = room[np.abs(room).argmax() :][: RATE // 2]
    else:
        decay_s = rng.uniform(0.12, 0.8)
        time = np.arange(int(0.7 * decay_s * RATE)) / RATE
        tail = (coloured_noise(rng, len(time)) * np.exp(-6.9 * time / decay_s)).astype(np.float32)
    response = tail * np.float32(db_to_gain(rng.uniform(-14, 4)) / np.linalg.norm(tail))
    response[0] += 1
    reverberant: Samples = fftconvolve(samples, response)[: len(samples) + RATE // 4]
    return reverberant


@cache
def _band(low_hz: int, high_hz: int) -> Samples:
    high_pass = butter(2, low_hz, "highpass", fs=RATE, output="sos")
    return np.vstack([high_pass, butter(8, high_hz, fs=RATE, output="sos")]).astype(np.float32)


def through_a_microphone(rng: Generator, samples: Samples) -> Samples:
    if rng.random() < 0.5:
        samples = samples.copy()
        samples[1:] += np.float32(rng.uniform(-0.85, 0.95)) * samples[:-1]
    if rng.random() < 0.2:
        samples = np.clip(at_peak(samples, rng.uniform(2, 16)), -1, 1)
    elif rng.random() < 0.12:
        samples = _with_gain_control(rng, at_peak(samples, 0))
    elif rng.random() < 0.2:
        samples = _with_noise_gate(rng, at_peak(samples, 0))
    if rng.random() < 0.2:
        samples = sosfilt(_band(50 * int(rng.integers(1, 8)), 200 * int(rng.integers(16, 34))), samples)
    return samples


def _with_gain_control(rng: Generator, samples: Samples) -> Samples:
    memory = np.exp(-1 / (rng.uniform(0.01, 0.15) * RATE))
    level = lfilter([1 - memory], [1, -memory], np.abs(samples)) + 0.01
    levelled: Samples = np.tanh(at_peak(samples / level ** rng.uniform(0.2, 0.6), 4)).astype(np.float32)
    return levelled


def _with_noise_gate(rng: Generator, samples: Samples) -> Samples:
    """Phones suppress what is quiet, which gives any sound the sharp edges of a cough."""
    memory = np.exp(-1 / (rng.uniform(0.004, 0.03) * RATE))
    level = lfilter([1 - memory], [1, -memory], np.abs(samples))
    gated: Samples = (samples * np.minimum(1, level / (rng.uniform(0.05, 0.4) * level.max() + 1e-9)) ** 2).astype(
        np.float32
    )
    return gated


def equalised(rng: Generator, power: Samples) -> Samples:
    """Mel power with a random smooth frequency response, and at times the holes that low bit rates leave."""
    knots = rng.normal(0, 4, rng.integers(3, 10))
    response_db = np.interp(np.linspace(0, len(knots) - 1, BANDS), np.arange(len(knots)), knots)
    if rng.random() < 0.3:
        low = rng.integers(BANDS)
        response_db[low : low + rng.integers(2, 9)] -= rng.uniform(8, 30)
    power = power * (10 ** (response_db / 10)).astype(np.float32)
    if rng.random() < 0.15:
        masked = power < power.max(axis=1, keepdims=True) * 10 ** rng.uniform(-4, -2)
        power[masked & (rng.random(power.shape) < 0.3)] *= 0.05
    return power
