"""Wall time by phase."""

from collections import defaultdict
from time import perf_counter


class Timers:
    """`with timers("solves"):` charges the block to that phase, less the time of any phases inside it."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.open = ["other"]
        self.since = perf_counter()

    def __call__(self, phase: str) -> "Timers":
        self.charge()
        self.open.append(phase)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *exception: object) -> None:
        self.charge()
        self.open.pop()

    def charge(self) -> None:
        now = perf_counter()
        self.seconds[self.open[-1]] += now - self.since
        self.since = now

    def reset(self) -> None:
        self.charge()
        self.seconds.clear()
