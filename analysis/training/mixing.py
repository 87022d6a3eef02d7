"""Mixes clips into labelled batches, and returns to the sounds that the network gets wrong."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from analysis.detection.spectrogram import BANDS, HOP, STEP, STEP_S, mel_filters, mel_power
from analysis.signal import RATE, Samples, frames
from analysis.training import augment, decoys
from analysis.training.corpus import NOT_COUGH_KINDS, Clip

WINDOW_STEPS = 128
WINDOWS = 16
# Naming what else it hears makes the network learn more than "not a cough".
OUTPUTS = ("onset", "cough", "speech", "noise", "laughing", "sneezing", "throat clearing", "breathing", "vocal")
ONSET, COUGH = 0, 1
SHARES = {"coughs_timed": 0.11, "coughs_untimed": 0.19, "speech": 0.19, "vocal": 0.18, "noise": 0.24}
SHARES |= {"impacts": 0.04, "outbursts": 0.04, "reversed": 0.01}
NEAREST_TO_COUGH = {"laughing": 4.0, "sneezing": 4.0, "throat clearing": 3.0}
PIECE = 2 * RATE
# These labels name no sound, and some of their clips are plainly coughs. They wait until a model has screened them.
UNNAMED = ("home sound", "not a cough")


@dataclass(frozen=True)
class Placed:
    kind: str
    index: int
    steps: slice


@dataclass(frozen=True)
class Batch:
    power: Samples  # window, frame, band
    targets: Samples  # window, output, step
    weights: Samples
    placed: list[Placed]


class Deck:
    """Pieces of one kind of sound. Half of the draws favour those that were recently mistaken for a cough."""

    def __init__(self, clips: list[Clip]) -> None:
        self.pieces = [(clip, at) for clip in clips for at in _loud_pieces(clip.samples)]
        sizes = Counter(clip.label for clip, _ in self.pieces)
        self.prior = np.array([NEAREST_TO_COUGH.get(c.label, 1) / sizes[c.label] ** 0.4 for c, _ in self.pieces])
        self.hardness = np.full(len(self.pieces), 0.05)

    def draw(self, rng: Generator) -> int:
        odds = np.cumsum(self.prior if rng.random() < 0.5 else self.hardness * np.sqrt(self.prior))
        return int(np.searchsorted(odds, rng.random() * odds[-1]))

    def learn(self, index: int, score: float) -> None:
        # Capped, because the hardest pieces of all are real coughs that nobody labelled.
        self.hardness[index] = 0.7 * self.hardness[index] + 0.3 * np.clip(score, 0.004, 0.4)


def _loud_pieces(samples: Samples) -> list[int]:
    starts = range(0, max(1, len(samples) - PIECE // 4), PIECE)
    floor = 0.05 * np.abs(samples).max()
    return [at for at in starts if np.abs(samples[at : at + PIECE]).max() > floor]


class Mixer:
    def __init__(self, clips: list[Clip], rng: Generator) -> None:
        self.rng, self.filters = rng, mel_filters()
        self.clips = {kind: [clip for clip in clips if clip.kind == kind] for kind in (*SHARES, "ambience", "room")}
        self.rooms = [clip.samples for clip in self.clips["room"]]
        self.unscreened = [clip for clip in self.clips["noise"] if clip.label in UNNAMED]
        self.clips["noise"] = [clip for clip in self.clips["noise"] if clip.label not in UNNAMED]
        self.decks = {kind: Deck(self.clips[kind]) for kind in NOT_COUGH_KINDS}
        self.refresh_coughs()

    def admit(self, screened: list[Clip]) -> None:
        self.clips["noise"] += screened
        self.decks["noise"] = Deck(self.clips["noise"])

    def refresh_coughs(self) -> None:
        """Call after untimed clips have been labelled."""
        self.coughs = {k: [c for c in self.clips[k] if c.coughs] for k in ("coughs_timed", "coughs_untimed")}

    def learn(self, batch: Batch, onset_scores: Samples) -> None:
        for placed in batch.placed:
            if len(scores := onset_scores.ravel()[placed.steps]):
                self.decks[placed.kind].learn(placed.index, float(scores.max()))

    def batch(self) -> Batch:
        rng, steps = self.rng, WINDOWS * WINDOW_STEPS
        mix = np.concatenate([self._background(WINDOW_STEPS * STEP) for _ in range(WINDOWS)])
        targets: Samples = np.zeros((len(OUTPUTS), steps), np.float32)
        weights, placed, at = np.ones_like(targets), [], 0
        while at < steps:
            kind = str(rng.choice(list(SHARES), p=list(SHARES.values())))
            index = self.decks[kind].draw(rng) if kind in self.decks else 0
            sound = self._recorded(self._sound(kind, index))
            samples = sound.samples[: (steps - at) * STEP]
            mix[at * STEP : at * STEP + len(samples)] += samples
            span = slice(at, at + len(samples) // STEP)
            _label(sound, targets[:, span], weights[:, span])
            if kind in self.decks:
                placed.append(Placed(kind, index, span))
            at = span.stop + 1 + int(rng.exponential(4 if rng.random() < 0.6 else 20))
        power = mel_power(mix, self.filters).reshape(WINDOWS, WINDOW_STEPS * STEP // HOP, BANDS)
        targets, weights = (a.reshape(len(OUTPUTS), WINDOWS, -1).swapaxes(0, 1).copy() for a in (targets, weights))
        # A window's edge may cut a cough, and what is left of it is neither cough nor other.
        weights[:, :, :3] = weights[:, :, -6:] = 0
        return Batch(np.stack([augment.equalised(rng, window) for window in power]), targets, weights, placed)

    def _pick(self, clips: list[Clip]) -> Clip:
        return clips[self.rng.integers(len(clips))]

    def _sound(self, kind: str, index: int) -> Clip:
        rng = self.rng
        if kind in self.decks:
            clip, at = self.decks[kind].pieces[index]
            start = max(0, at - int(rng.integers(RATE // 2)))
            return Clip(kind, clip.label, clip.group, clip.samples[start : at + PIECE + RATE // 4])
        if kind == "impacts":
            return Clip("noise", kind, "", decoys.impacts(rng))
        if kind == "outbursts":
            return Clip("vocal", kind, "", decoys.outbursts(rng, self._pick(self.clips["speech"]).samples))
        coughs = _some_coughs(rng, self._pick(self.coughs.get(kind) or self.coughs["coughs_timed"]))
        return Clip("noise", kind, "", coughs.samples[::-1].copy()) if kind == "reversed" else coughs

    def _recorded(self, sound: Clip) -> Clip:
        rng = self.rng
        speed = float(
            np.exp(np.clip(rng.normal(0, 0.1 if sound.coughs else 0.2 if sound.kind == "noise" else 0.14), -0.4, 0.4))
        )
        samples = augment.faded(augment.at_speed(sound.samples, speed), 0.005, 0.02)
        if rng.random() < 0.25:
            samples = augment.in_a_room(rng, samples, self.rooms)
        samples = augment.at_peak(augment.through_a_microphone(rng, samples), rng.uniform(-18, 0))
        coughs = [(start / speed, end / speed) for start, end in sound.coughs]
        return Clip(sound.kind, sound.label, sound.group, samples, coughs, [at / speed for at in sound.doubtful])

    def _excerpt(self, kind: str, length: int) -> Samples:
        samples = self._pick(self.clips[kind]).samples
        start = int(self.rng.integers(max(1, len(samples) - length)))
        return np.resize(samples[start : start + length], length)

    def _background(self, length: int) -> Samples:
        rng = self.rng
        mix = augment.at_rms(augment.coloured_noise(rng, length), rng.uniform(-85, -48))
        if rng.random() < 0.8:
            mix += augment.at_rms(self._excerpt("ambience", length), rng.uniform(-64, -34))
        if rng.random() < 0.4:
            other = self._excerpt("speech" if rng.random() < 0.5 else "noise", length)
            if rng.random() < 0.5:
                other = augment.in_a_room(rng, other, self.rooms)[:length]
            mix += augment.at_peak(other, rng.uniform(-42, -18))
        return mix


def _some_coughs(rng: Generator, clip: Clip) -> Clip:
    """One to four neighbouring coughs with the sound around them, cut so that no other cough is split."""
    first = int(rng.integers(len(clip.coughs)))
    last = min(first + int(rng.integers(4)), len(clip.coughs) - 1)
    while first and clip.coughs[first][0] - clip.coughs[first - 1][1] < 0.1 and rng.random() < 0.8:
        first -= 1
    while last > first and clip.coughs[last][0] - clip.coughs[first][0] > 2.5:
        last -= 1
    earliest = min(clip.coughs[first - 1][1], clip.coughs[first][0]) if first else 0
    latest = clip.coughs[last + 1][0] - 0.03 if last + 1 < len(clip.coughs) else np.inf
    start = max(earliest, clip.coughs[first][0] - rng.uniform(0.05, 0.9))
    end = min(latest, clip.coughs[last][1] + rng.uniform(0.1, 0.9))
    coughs = [(a - start, b - start) for a, b in clip.coughs[first : last + 1]]
    doubtful = [at - start for at in clip.doubtful if start - 0.3 < at < end]
    return Clip(clip.kind, clip.label, clip.group, clip.samples[int(start * RATE) : int(end * RATE)], coughs, doubtful)


def _label(sound: Clip, targets: Samples, weights: Samples) -> None:
    time = np.arange(targets.shape[1]) * STEP_S
    if not sound.coughs:
        energy = np.square(frames(sound.samples, length=STEP, hop=STEP)[: len(time)]).sum(axis=1)
        name = sound.label if sound.label in OUTPUTS else sound.kind
        targets[OUTPUTS.index(name)] = energy > 0.003 * energy.max(initial=0)
        return
    weights[COUGH + 1 :] = 0.2
    if sound.kind == "coughs_untimed":
        weights[: COUGH + 1] = 0.5  # The labelling model may have missed a cough here.
    for at in sound.doubtful:
        weights[:, (time > at - 0.15) & (time < at + 0.3)] = 0
    for start, end in sound.coughs:
        distance = np.abs(time - start)
        targets[COUGH, (time >= start) & (time < end)] = 1
        weights[ONSET, distance < 3.5 * STEP_S] = 0
        weights[ONSET, distance < 1.5 * STEP_S] = targets[ONSET, distance < 1.5 * STEP_S] = 1
