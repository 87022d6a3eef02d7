"""Every sudden sound in a file, as the common denominator of Birring's specificity."""

from collections.abc import Sequence

from analysis.audio.decode import Decoder, NamedFile
from analysis.audio.segments import segments
from analysis.detection.larson_events import rapid_onset_events
from analysis.spans import Span


def sudden_sounds(files: Sequence[NamedFile]) -> list[Span]:
    return [
        (round(segment.start_s + start, 3), round(segment.start_s + end, 3))
        for segment in segments(Decoder(files))
        for start, end in rapid_onset_events(segment.samples)
        if segment.owns(start)
    ]
