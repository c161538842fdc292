"""The loop of a run: steps, records and checkpoints."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from parsi.errors import ParsiError
from parsi.parallel.stopping import StopRequest
from parsi.simulation.files import Files
from parsi.simulation.progress import Progress

# What a rank may add to its reason to stop, which the step's one reduction carries. The largest wins.
NOTHING, STILL_SYNCING, CHECKPOINT_DUE = range(3)
REQUESTS = 3
FEWEST_STEPS = 3  # between records, for a record to be synced behind them


class Loop:
    def __init__(self, files: Files, progress: Progress) -> None:
        self.files, self.engine, self.progress = files, files.engine, progress
        self.settings = files.engine.model.settings
        self.checkpointed = time.monotonic()

    def run(
        self, step: Callable[[int], int], call_back: Callable[[], None], stop_request: StopRequest
    ) -> int:
        """Step to the end, or until a rank has a reason to stop. Returns that reason, or 0."""
        clock, end, reason = self.engine.clock, self.settings["run.hours"], 0
        every = self.settings.checkpoint.every
        own_errors = [Exception] * (self.files.world.size == 1)  # of a user's code, perhaps on one rank only
        if clock.step == 0:
            self.record()
        while not (clock.has_reached(end) or reason):
            if self.engine.would_overstep(end):
                self.branch(end)
            own = REQUESTS * stop_request.reason(self.settings.run.walltime) + self.request()
            with self.finishing_on(ParsiError, *own_errors):
                reason, request = divmod(step(own), REQUESTS)
            if request == NOTHING:
                self.finish_record()
            with self.finishing_on(*own_errors):
                call_back()
            self.progress.stepped()
            if clock.has_reached(end) or self.files.records.due:
                self.record()
            if request == CHECKPOINT_DUE or (every and clock.is_at_multiple(every)):
                self.checkpoint()
        self.checkpoint()
        return reason

    @contextmanager
    def finishing_on(self, *errors: type[Exception]) -> Iterator[None]:
        """Keep a good record when the run fails. The block must raise these errors on all ranks alike."""
        try:
            yield
        except errors:
            self.finish_record()
            raise

    def branch(self, end: float) -> None:
        """Fit the step to the end of the run, after a checkpoint from which a longer run can go on."""
        self.checkpoint()
        self.engine.branched_at = self.files.records.seconds
        self.engine.align_step_with(end, "run.hours")

    def request(self) -> int:
        wanted = self.settings.checkpoint
        if wanted.every is None and 0 < wanted.walltime < time.monotonic() - self.checkpointed:
            return CHECKPOINT_DUE
        return STILL_SYNCING if self.files.appender.is_syncing else NOTHING

    def record(self) -> None:
        self.finish_record()
        self.files.record()
        self.progress.note_record()
        if self.files.records.steps_to_next > FEWEST_STEPS - 0.5:
            self.files.appender.start_sync()
        else:
            self.finish_record()

    def finish_record(self) -> None:
        if self.files.appender.hours is not None:
            with self.files.world.timers("output"):
                self.files.appender.finish()
            self.progress.announce_record()

    def checkpoint(self) -> None:
        with self.finishing_on(ParsiError):
            self.files.checkpoint(self.finish_record)
        self.finish_record()
        self.checkpointed = time.monotonic()
