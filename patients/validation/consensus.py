"""What a stretch's listeners agree on."""

from dataclasses import dataclass
from functools import cached_property

from analysis.agreement.matching import Sound, pooled
from patients.access.models import User
from patients.validation.models import Reading, Stretch


@dataclass(frozen=True)
class Dispute:
    time: float
    marked_by: list[User]
    is_cough: bool | None


class Consensus:
    def __init__(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.readings = [reading for reading in stretch.readings.all() if reading.finished_at]
        self.complete = len(self.readings) >= stretch.study.listeners

    def reading_of(self, user: User) -> Reading | None:
        return next((reading for reading in self.stretch.readings.all() if reading.listener_id == user.pk), None)

    @cached_property
    def _sounds(self) -> list[Sound]:
        return pooled([reading.starts for reading in self.readings])

    @cached_property
    def disputes(self) -> list[Dispute]:
        settled = {settlement.time: settlement.is_cough for settlement in self.stretch.settlements.all()}
        return [
            Dispute(sound.time, [self.readings[index].listener for index in sound.times], settled.get(sound.time))
            for sound in self._sounds
            if len(sound.times) < len(self.readings)
        ]

    @property
    def unsettled(self) -> int:
        return sum(dispute.is_cough is None for dispute in self.disputes)

    @property
    def agreed(self) -> list[float]:
        return [sound.time for sound in self._sounds if len(sound.times) == len(self.readings)]

    @property
    def reference(self) -> list[float] | None:
        """The mean of the listeners' times for each cough. None until all have finished and nothing is disputed."""
        if not self.complete or self.unsettled:
            return None
        return sorted(self.agreed + [dispute.time for dispute in self.disputes if dispute.is_cough])
