"""How a run is doing: its noise, its changes of step, and where it blew up."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.constants import HOUR
from parsi.errors import RunError
from parsi.models.base import Model
from parsi.models.capabilities import HasTemperature
from parsi.settings import Settings
from parsi.settings.calendar import record_intervals
from parsi.stepping.clock import Clock, dividing_step
from parsi.stepping.state import Levels

NOISE_HOURS = 3
CHANGES_LOGGED = 10


class Noise:
    """The mean absolute surface-pressure tendency over the first hours, the usual measure of imbalance."""

    def __init__(self, model: Model) -> None:
        self.model = model if isinstance(model, HasTemperature) else None  # while it is being watched
        self.total: Any = 0.0
        self.value: float | None = None  # hPa in 3 h, once it is known

    def give_up(self) -> None:
        self.model, self.total = None, 0.0

    def observe(self, levels: Levels, clock: Clock, say: Callable[[str], None]) -> None:
        """Call after each step."""
        if not self.model or clock.step < 2:
            return
        change = self.model.pressure_change(levels.new, levels.old)  # the latest two levels that are complete
        self.total += np.abs(change, dtype=float)
        if (seconds := clock.seconds - clock.dt) + clock.dt / 2 > NOISE_HOURS * HOUR:
            self.value = self.model.patch.area_mean(self.total) / 100 * 3 * HOUR / seconds
            self.give_up()
            say(
                f"Noise (mean absolute surface-pressure tendency) in the first {NOISE_HOURS} h: "
                f"{self.value:.2f} hPa/3 h."
            )


class StepChanges:
    """Logs the first few changes of step; a long run may make thousands."""

    def __init__(self) -> None:
        self.count = 0

    def note(self, clock: Clock, dt: float, say: Callable[[str], None]) -> None:
        self.count += 1
        if self.count <= CHANGES_LOGGED:
            last = " Later changes are not logged." * (self.count == CHANGES_LOGGED)
            say(f"At {clock.hours:g} h the step goes from {clock.dt:g} s to {dt:g} s.{last}")


def explain_blow_up(model: Model, state: Array, when: str, safe_step: float, suspects: list[str]) -> RunError:
    """An error that names the value furthest beyond its bounds, on any rank."""
    patch, worst = model.patch, (-1.0, "")
    for variable in model.variables:
        for level, plane in zip(variable.levels, state[model.planes[variable.name]], strict=True):
            excess = np.nan_to_num(np.abs(plane) / variable.limit, nan=np.inf)
            j, i = np.unravel_index(np.where(patch.owned, excess, -1).argmax(), excess.shape)
            if excess[j, i] > worst[0]:
                place = patch.points(variable.stagger, np.array([j]), np.array([i]))
                lat, lon, value = place.lat[0], place.lon[0], f"{plane[j, i]:.4g} {variable.unit}".strip()
                where = f"latitude {abs(lat):.1f}{'NS'[int(lat < 0)]}, "
                where += f"longitude {abs(lon):.1f}{'EW'[int(lon < 0)]}"
                worst = (
                    excess[j, i],
                    f"the field {variable.name} ({variable.meaning}) is {value} at level {level}, {where}",
                )
    settings = model.settings
    shorter = (
        safe_step
        if safe_step < settings["run.dt"]
        else dividing_step([1, *record_intervals(settings)], 0.7 * settings["run.dt"])
    )
    if settings.planet != Settings().planet:
        suspects = [*suspects, "planet.radius (m) and planet.rotation (1/s)"]
    advice = f"Check the size and the units of {' and of '.join(suspects)}, or try" if suspects else "Try"
    missing = " or ".join(model.missing_damping())
    otherwise = f" If that does not help, the run may need {missing}." if missing else ""
    return RunError(
        f"the forecast blew up {when}: {max(patch.world.gather(worst))[1]}. "
        f"{advice} a shorter step than {settings['run.dt']:g} s, such as --dt {shorter:g}.{otherwise}"
    )
