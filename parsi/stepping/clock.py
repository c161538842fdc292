"""Time, kept in whole steps."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from parsi.constants import HOUR
from parsi.errors import InputError


@dataclass
class Clock:
    start: Any  # a cftime.datetime
    dt: float  # s
    step: int = 0

    @property
    def hours(self) -> float:
        return self.step * self.dt / HOUR

    @property
    def date(self) -> Any:
        return self.start + timedelta(seconds=self.step * self.dt)

    def steps_in(self, hours: float, name: str) -> int:
        """The number of steps in an interval; `name` is the setting to blame if it is not whole."""
        seconds = hours * HOUR
        steps = round(seconds / self.dt)
        if not math.isclose(steps * self.dt, seconds, rel_tol=1e-6):
            raise InputError(
                f"the time step of {self.dt:g} s does not divide {name} = {hours:g} h. Use --dt "
                f"{dividing_step([hours], self.dt):g}, leave --dt out, or make {name} a multiple of the step."
            )
        return steps


def dividing_step(hours: list[float], longest: float) -> float:
    """The longest step, up to `longest` seconds, that divides these intervals; whole seconds if it can."""
    common = math.gcd(*(round(interval * HOUR * 100) for interval in hours)) / 100
    fewest = max(math.ceil(common / longest - 1e-9), 1)
    whole = (count for count in range(fewest, math.ceil(1.2 * fewest) + 1) if (common / count).is_integer())
    return common / next(whole, fewest)
