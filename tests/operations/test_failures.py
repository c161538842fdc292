"""Each failure ends quickly, with one message that names the cause, and the documented exit code."""

import re
import resource
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import command, parsi
from operating import GRID, SMALL, assert_ends, before_step, call, modules, programs, times

from parsi.simulation import memory

REFUSED = {
    "--set grid.sise=21": "Did you mean grid.size?",
    "--set size=21": "Did you mean grid.size?",
    "--model tenlevel": "Did you mean ten-level?",
    "--sise 21": "unrecognized arguments: --sise",
    "--size many": "grid.size is 'many', but must be a whole number",
    "--size 21.5": "grid.size is 21.5, but must be a whole number",
    "--size 20": "Use 19 or 21",
    "--hours -1": "at least 0",
    "--hours inf": "must be an ordinary number",
    "--dt nan": "must be an ordinary number",
    "--set grid.edge=90": "from -45 to 85",
    "--set physics.friction=1": "true or false",
    "--set grid.edge": "has no value",
    "--resume --overwrite": "not allowed with",
    "--dt 700": "700 s does not divide output.every = 2 h",
    "--hours 0.7": "does not divide run.hours",
    "missing.toml": "cannot read the settings file",
    "--output nowhere/forecast.h5": "there is no folder nowhere",
    "--output .": "is a folder",
    "--output /proc/forecast.h5": "cannot write /proc/forecast.h5",
    f"--output {'n' * 250}": "File name too long",
    "--size 200001": "the limit is about",
    "--petsc ksp_view": "start with a dash",
    "--petsc '-pc_type nonsense'": "Unable to find requested PC type nonsense",
    "--petsc '-ksp_rtol tight'": "no numeric value",
    "--petsc '-ksp_rtol -2'": "small positive number",
    "--petsc '-pc_mg_levels many'": "no integer value",
}


@pytest.mark.parametrize("flags", REFUSED, ids=lambda flags: flags[:30])
def test_bad_input_is_refused_before_anything_is_written(world, here, flags):
    assert_ends(here(*SMALL, *shlex.split(flags)), 2, REFUSED[flags])
    assert not list(Path().iterdir())


def test_options_with_which_petsc_cannot_start(folder):
    assert_ends(parsi(*SMALL, env={"PETSC_OPTIONS": "-options_file missing"}), 2, "-options_file missing")


def test_the_stated_memory_limit_is_the_true_one(world, here, monkeypatch):
    monkeypatch.setattr(memory, "node_memory", lambda: world.size * memory.BASE + 2e6)
    result = here(*SMALL, "--size", 101)
    assert_ends(result, 2, "101 rows needs about", "this node has")
    limit = int(re.search(r"limit is about (\d+) rows", result.stderr)[1])
    assert_ends(here(*SMALL, "--size", limit + 2), 2, "GB of memory")
    assert_ends(here(*SMALL, "--size", limit, "--hours", 0), 0)


def test_ulimit_counts_as_memory(here, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**9, 10**9))
    assert_ends(here(*SMALL, "--size", 1001), 2, "ulimit -v allows a process 1.0 GB")


def test_running_out_of_memory_on_the_way(here, monkeypatch):
    with before_step(monkeypatch, 1, lambda _: np.empty(2**55)):
        assert_ends(here(*SMALL), 1, "out of memory")


def test_a_step_too_long_is_warned_of_and_its_blow_up_explained(world, here):
    run = "run", *GRID, "--implicit", 0, "--hours", 48, "--every", 24, "--overwrite"
    result = here(*run, "--dt", 3600)
    assert_ends(result, 1, "--dt 3600 is beyond the predicted stability limit")
    place = r"blew up at (\d+) h .* the field \w+ .* at level .*, "
    place += r"latitude [\d.]+N, longitude [\d.]+[EW]\. Try .* --dt (\d+)"
    hours, step = re.search(place, result.stderr).groups()
    assert int(hours) < 12 and "may need" not in result.stderr
    assert times() == [0]
    assert_ends(result := here(*run, "--dt", step), 0)
    assert "Warning" not in result.stderr


@pytest.mark.parametrize("setting", ["boundary.rows=0", "physics.suite=none"])
def test_a_blow_up_that_no_step_cures_names_a_setting_that_does(here, setting):
    run = "run", "--hours", 24, "--overwrite", "--set", setting
    assert_ends(result := here(*run), 1, "blew up")
    (remedy,) = re.findall(r"\(([\w.]+=\w+)\)", result.stderr)
    assert_ends(here(*run, "--set", remedy), 0)


def test_a_nan_on_one_rank_is_caught_within_two_steps_and_placed(world, here, monkeypatch):
    def spoil(engine):
        patch = engine.model.patch
        at_the_pole = patch.owned & (patch.points().lat > 89.9)
        engine.settle()
        engine.stepper.levels.old[engine.model.planes["u"]][4][at_the_pole] = np.nan

    with before_step(monkeypatch, 2, spoil):
        result = here(*SMALL, "--implicit", 0, "--dt", 600)
    assert_ends(result, 1, "blew up at 0.5 h", "is nan")
    assert float(re.search(r"latitude (\S+)N", result.stderr)[1]) > 65


@pytest.mark.parametrize(
    "flags",
    [
        ("--set", "solver.tolerance=1e-15", "--set", "solver.iterations=1"),
        ("--petsc", "-pc_type none -ksp_max_it 1"),
    ],
    ids=["default", "assembled"],
)
def test_a_solve_that_does_not_converge_is_an_error(world, here, flags):
    assert_ends(here(*SMALL, *flags), 1, "mode 1 did not converge", "solver.iterations")


def test_too_many_ranks(folder):
    assert_ends(parsi(*SMALL, "--size", 11, ranks=7), 2, "7 ranks are too many", "at most 6 fit")


def test_the_mpiexec_of_another_mpi(folder):
    """This one, like MPICH's, gives each process its rank, and kills them all when one fails."""
    script = 'for rank in 0 1; do PMI_RANK=$rank PMI_SIZE=2 "${@:3}" & done\n'
    script += "wait -n; code=$?; kill $(jobs -p); exit $code"
    programs(folder, mpiexec=script)
    result = call(folder / "bin" / "mpiexec", *command(*SMALL, ranks=2)[1:])
    assert_ends(result, 2, "2 processes were launched", "different MPI", "parsi doctor")
    assert not list(folder.glob("forecast*"))


def test_help_on_many_ranks_is_printed_once():
    result = parsi("run", "--help", ranks=3)
    assert_ends(result, 0)
    assert result.stdout.count("usage:") == 1


def test_without_mpi_and_petsc_one_process_runs_and_says_so(folder):
    absent = modules(folder, mpi4py="raise ImportError", petsc4py="raise ImportError")
    assert_ends(
        parsi(*SMALL, "--hours", 2, env=absent), 0, "SciPy's sparse LU, because PETSc is not installed"
    )
    assert times() == [0, 2]


def test_without_petsc_several_ranks_or_petsc_options_get_the_fix(world, here, monkeypatch):
    monkeypatch.setattr("parsi.helmholtz.petsc.can_import", lambda: False)
    flags = ("--petsc", "-ksp_view") if world.size == 1 else ()
    assert_ends(here(*SMALL, *flags), 2, "petsc4py cannot be imported", "`petsc` extra")
    assert_ends(here(*SMALL, "--implicit", 0, "--dt", 600, "--hours", 1), 0)


FAULTY_COMMAND = """
import sys
from parsi import RunError, cli
from parsi.parallel import failure
from parsi.simulation.records import Records

def field(records, name, *more, real=Records.field):
    if name == "ua" and records.patch.world.rank == 1:
        raise {error}("a fault in the middle of a collective write")
    return real(records, name, *more)

Records.field, failure.PATIENCE = field, 0.5
sys.exit(cli.main())
"""
FAULTY_SCRIPT = """
import parsi
from mpi4py import MPI

simulation = parsi.Simulation({{"initial.case": "rest", "grid.size": {size}}})
simulation.add_callback(lambda _: 1 / (1 - MPI.COMM_WORLD.rank))
simulation.run()
"""


def on_two_ranks(script, *args):
    return call("mpiexec", "-n", 2, sys.executable, "-c", script, *args)


def test_an_exception_on_one_rank_ends_all(folder):
    result = on_two_ranks(FAULTY_COMMAND.format(error="ValueError"), *SMALL)
    assert result.returncode == 1
    assert result.stderr.count("ValueError: a fault") == 1
    assert np.isnan(times()).all()


def test_an_error_that_only_one_rank_knows_of_ends_all(folder):
    assert_ends(on_two_ranks(FAULTY_COMMAND.format(error="RunError"), *SMALL), 1, "on rank 1: a fault")


@pytest.mark.parametrize(("size", "message"), [(21, "ZeroDivisionError"), (20, "--size must be odd")])
def test_a_script_that_fails_on_one_rank_or_on_all_ends_with_one_traceback(folder, size, message):
    result = on_two_ranks(FAULTY_SCRIPT.format(size=size))
    assert result.returncode == 1
    assert result.stderr.count("Traceback") == result.stderr.count(message) == 1
