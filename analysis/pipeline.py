"""One pass over a recording: decode, detect, judge quality, cut clips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from analysis import spans
from analysis.audio.decode import Decoder, NamedFile
from analysis.audio.segments import Segment, segments
from analysis.clips import Clip, ClipCutter
from analysis.counts import Counts, Tally
from analysis.detection import quality, wearer
from analysis.detection.base import Cough, Detector
from analysis.errors import AudioError
from analysis.notices import Notice
from analysis.signal import RATE, Samples
from analysis.spans import Span
from analysis.threads import mapped


@dataclass(frozen=True)
class Result:
    method: str
    model_version: str
    duration_s: float
    coughs: list[Cough]
    borderline: list[Cough]
    excluded: list[quality.Stretch]
    warnings: list[Notice]
    peaks_db: Samples  # One a second.

    @property
    def usable(self) -> list[Span]:
        return spans.without([(0, self.duration_s)], ((stretch.start, stretch.end) for stretch in self.excluded))

    @property
    def counts(self) -> Counts:
        return Tally([(cough.start, cough.end) for cough in self.coughs]).over(self.usable)


@dataclass(frozen=True)
class _Findings:
    segment: Segment
    candidates: list[Cough]
    seconds: Samples
    sensor_heard: int = 0
    sensor_dead_s: float = 0


def analyze(
    files: Sequence[NamedFile],
    detector: Detector,
    *,
    sensor: bool = False,
    jobs: int = 1,
    on_progress: Callable[[float], None] | None = None,
    on_clip: Callable[[Clip], None] | None = None,
) -> Result:
    """Several files are laid end to end. With `sensor`, the second channel is a contact sensor."""
    decoder, cutter = Decoder(files, sensor=sensor, progress=on_progress, own_thread=jobs > 1), ClipCutter()
    examine, stream = partial(_examine, detector), segments(decoder)
    candidates: list[Cough] = []
    measured, samples, sensor_heard, sensor_dead_s = [], 0, 0, 0.0
    with threadpool_limits(1):
        for found in mapped(examine, stream, threads=jobs - 2, ahead=jobs) if jobs > 2 else map(examine, stream):
            candidates += found.candidates
            measured.append(found.seconds)
            samples = found.segment.first_sample + found.segment.core.stop
            sensor_heard, sensor_dead_s = sensor_heard + found.sensor_heard, sensor_dead_s + found.sensor_dead_s
            if on_clip:
                for clip in cutter.add(found.segment, found.candidates):
                    on_clip(clip)
    if on_clip:
        for clip in cutter.finish():
            on_clip(clip)
    if not samples:
        raise AudioError("no_audio")
    seconds, duration_s = np.concatenate(measured), round(samples / RATE, 3)
    excluded = quality.flag_stretches(seconds, decoder.damage, duration_s)
    coughs = wearer.with_faint_marked([cough for cough in candidates if cough.counted])
    confirmed = sum(bool(cough.confirmed) for cough in coughs)
    warnings = [
        *decoder.notices,
        *quality.quality_notices(seconds, excluded),
        *wearer.sensor_notices(dead_s=sensor_dead_s, heard=sensor_heard, confirmed=confirmed),
    ]
    borderline = [cough for cough in candidates if not cough.counted]
    return Result(
        detector.method, detector.version, duration_s, coughs, borderline, excluded, warnings, seconds[:, quality.PEAK]
    )


def _examine(detector: Detector, segment: Segment) -> _Findings:
    heard = [cough for cough in detector.detect(segment.samples, segment.core) if segment.owns(cough.start)]
    seconds = quality.measure_seconds(segment.samples[segment.core])
    if len(segment.channels) == 1:
        return _Findings(segment, [_placed(cough, segment) for cough in heard], seconds)
    sensor = segment.channels[1]
    checked = [wearer.checked_by_sensor(cough, sensor) for cough in heard]
    dead = quality.measure_seconds(sensor[segment.core])[:, quality.LEVEL].max() < quality.SILENT_DB
    return _Findings(
        segment,
        [_placed(cough, segment) for cough in checked],
        seconds,
        sensor_heard=sum(a.counted and b.confirmed is not None for a, b in zip(heard, checked, strict=True)),
        sensor_dead_s=len(seconds) if dead else 0,
    )


def _placed(cough: Cough, segment: Segment) -> Cough:
    return replace(
        cough,
        start=round(segment.start_s + cough.start, 3),
        end=round(segment.start_s + cough.end, 3),
        score=round(cough.score, 3),
        level_db=wearer.loudness_db(segment.samples, cough),
    )
