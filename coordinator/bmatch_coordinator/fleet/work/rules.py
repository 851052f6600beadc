"""What an operator sets for a fleet. All but the last two are seconds."""

from dataclasses import dataclass, fields

from bmatch_matching.errors import InputError
from bmatch_proto import costs

MIN_PROMOTION_SECONDS = 0.01
MAX_DOUBLINGS = 4


@dataclass(frozen=True)
class Rules:
    reassign_after: float | None = None
    hold: float = 5.0
    promote_after: float | None = None
    retry_after: float = 0.5
    old_after: float = 300.0
    keep_history: float | None = None
    age_weight: float = 0
    resolution: float = 0.001

    def __post_init__(self) -> None:
        if not (isinstance(self.age_weight, int | float) and 0 <= self.age_weight <= costs.MAX_AGE_WEIGHT):
            raise InputError(f"age-weight must be from 0 to {costs.MAX_AGE_WEIGHT}, not {self.age_weight!r:.40}")
        for field in fields(self):
            seconds = getattr(self, field.name)
            if not (seconds is field.default or (isinstance(seconds, int | float) and seconds >= 0)):
                raise InputError(f"{field.name.replace('_', '-')} must be at least 0 s, not {seconds!r:.40}")
        if self.promote_after is not None and self.promote_after < MIN_PROMOTION_SECONDS:
            raise InputError(f"promote-after must be at least {MIN_PROMOTION_SECONDS} s, not {self.promote_after}")

    def pause_after(self, failures: int) -> float:
        return self.retry_after * (1 << min(failures - 1, MAX_DOUBLINGS))

    def credit(self, ready_at: float, moment: float) -> int:
        return costs.credit(ready_at, moment, self.age_weight, self.resolution)
