"""Signals and the wall-time limit stop all ranks at one step, from which the run goes on exactly."""

import os
import signal

import pytest
from commands import command
from operating import (
    ENDLESS,
    SMALL,
    a_day_after_the_stop,
    assert_ends,
    assert_resumes_exactly,
    before_step,
    outcome,
    times,
    under_way,
)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGUSR1", "SIGINT"])
def test_a_signal_to_one_rank_stops_all(world, here, monkeypatch, name):
    def send(_):
        if world.rank == world.size - 1:
            os.kill(os.getpid(), signal.Signals[name])

    with before_step(monkeypatch, 3, send):
        assert_ends(here(*SMALL, "--hours", 4), 75, f"Stopped by {name} at 2.5 h", "--resume")
    assert times() == [0, 2]
    assert_resumes_exactly(here, SMALL, 4, "Resuming forecast.h5 at 2.5 h")


def test_a_second_ctrl_c_ends_the_run_at_once(here, monkeypatch):
    with before_step(monkeypatch, 5, lambda _: [signal.raise_signal(signal.SIGINT) for _ in range(2)]):
        assert_ends(here(*SMALL, "--hours", 4), 130)
    assert_resumes_exactly(here, SMALL, 4, "no checkpoint yet")


def test_the_wall_time_limit_allows_a_step_and_belongs_to_one_job(world, here):
    limit = "--set", "run.walltime=1e-6"
    assert_ends(here(*SMALL, "--hours", 2, *limit), 75, "Stopped by the wall-time limit at 0.5 h")
    assert_ends(here("run", "--resume", *limit), 75, "Stopped by the wall-time limit at 1 h")
    assert_resumes_exactly(here, SMALL, 2)


def test_mpiexec_passes_sigusr1_on(here):
    with under_way(command(*ENDLESS, ranks=2)) as process:
        process.send_signal(signal.SIGUSR1)
        assert_ends(result := outcome(process), 75, "Stopped by SIGUSR1")
    assert_resumes_exactly(here, ENDLESS, a_day_after_the_stop(result.stderr), "Resuming")


@pytest.mark.parametrize(("ranks", "name"), [(1, "SIGKILL"), (2, "SIGTERM")])
def test_a_run_that_is_given_no_time_to_stop_loses_no_record(here, ranks, name):
    """mpiexec follows SIGTERM with SIGKILL after a second."""
    with under_way(command(*ENDLESS, ranks=ranks)) as process:
        process.send_signal(signal.Signals[name])
        result = outcome(process)
    assert result.returncode != 0
    assert len(times()) >= 1 + result.stderr.count("top wind")
    assert_resumes_exactly(here, ENDLESS, 24 * len(times()))
