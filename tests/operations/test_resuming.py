"""--resume: to later hours, against conflicting settings, and from damaged checkpoints."""

import random
import shutil
from pathlib import Path

import h5py
import pytest
from commands import assert_same_file
from operating import SMALL, assert_ends, assert_resumes_exactly, before_step, times

RAINY = "run", "--size", 21, "--dt", 1800, "--every", 2, "--set", "initial.filter=0"
HOURLY = *SMALL, "--set", "checkpoint.every=1"
OLDER, NEWER = Path("forecast.h5.checkpoint1"), Path("forecast.h5.checkpoint2")  # after an even number


def test_a_last_record_between_the_regular_ones_gives_way(world, here):
    assert_ends(here(*RAINY, "--hours", 3), 0)
    assert times() == [0, 2, 3]
    assert_resumes_exactly(here, RAINY, 6)
    assert times() == [0, 2, 4, 6]
    with h5py.File("forecast.h5") as file:
        assert (file["pr"][2] > 0).any()
        assert b"hours = 6.0" in file.attrs["settings"]


@pytest.mark.parametrize("hours", [0, 2])
def test_resuming_a_finished_run_changes_nothing(here, hours):
    assert_ends(here(*SMALL, "--hours", hours), 0)
    assert_resumes_exactly(here, SMALL, hours, "Done")


def test_the_first_command_with_resume_added_is_no_conflict(here, folder):
    Path("all.toml").write_text(here("settings", *SMALL[1:]).stdout)
    assert_ends(here("run", "all.toml", "--hours", 2), 0)
    assert_ends(here("run", "all.toml", "--hours", 4, "--resume"), 0, "Resuming")
    assert times() == [0, 2, 4]


def test_a_run_can_be_moved_and_resumed(here):
    assert_ends(here(*SMALL, "--hours", 2, "--output", "first.h5"), 0)
    for path in list(Path().glob("first.h5*")):
        path.rename(path.name.replace("first", "forecast"))
    assert_resumes_exactly(here, SMALL, 4, "Resuming")


def test_conflicts_are_refused_by_name(world, here):
    assert_ends(here(*SMALL, "--hours", 2), 0)
    before = Path("forecast.h5").read_bytes()
    result = here("run", "--resume", "--size", 23, "--dt", 900, "--every", 2)
    assert_ends(result, 2, "grid.size is 23 but was 21", "run.dt is 900.0 but was 1800.0")
    assert "output.every" not in result.stderr
    assert_ends(here("run", "--resume", "--hours", 1), 2, "already reached 2 h")
    assert Path("forecast.h5").read_bytes() == before


def test_only_a_forecast_can_be_resumed(world, here):
    assert_ends(here("run", "--resume"), 2, "there is no run to resume")
    assert_ends(here(*SMALL, "--hours", 0), 0)
    world.on_root(lambda: Path("notes.txt").write_text("not a forecast"))
    for path in "notes.txt", OLDER:
        assert_ends(here("run", "--resume", "--output", path), 2, "is not a parsi forecast")


def cut_short(path):
    path.write_bytes(path.read_bytes()[:20000])


def change_a_value(path):
    with h5py.File(path, "r+") as file:
        file["old"][3, 18, 10] *= 1 + 2**-52


def change_the_step(path):
    path.write_bytes(path.read_bytes().replace(b'"step": 4', b'"step": 5'))


@pytest.mark.parametrize("damage", [cut_short, change_a_value, change_the_step])
def test_a_damaged_checkpoint_falls_back_to_the_other(world, here, damage):
    assert_ends(here(*HOURLY, "--hours", 2), 0)
    world.on_root(lambda: damage(NEWER))
    assert_resumes_exactly(here, HOURLY, 4, f"{NEWER} is damaged", f"falling back to {OLDER}", "at 1 h.")


def test_two_damaged_checkpoints_are_refused_with_a_remedy_that_works(world, here):
    assert_ends(here(*HOURLY, "--hours", 2), 0)
    world.on_root(lambda: [cut_short(OLDER), change_a_value(NEWER)])
    assert_ends(here("run", "--resume"), 2, f"{OLDER} is damaged", f"{NEWER} is damaged", "delete them")
    world.on_root(lambda: [OLDER.unlink(), NEWER.unlink()])
    assert_resumes_exactly(here, HOURLY, 4, "repeating the run from its start")


def test_a_lost_block_anywhere_in_a_checkpoint_never_changes_the_result(here, folder):
    assert_ends(here(*HOURLY, "--hours", 3, "--output", "unbroken.h5"), 0)
    assert_ends(here(*HOURLY, "--hours", 2), 0)
    sound = {path: path.read_bytes() for path in Path().glob("forecast.h5*")}
    for offset in 0, 512, 1024, 2048, *random.Random(0).sample(range(0, len(sound[NEWER]) - 512, 512), 3):
        for path, content in sound.items():
            path.write_bytes(content)
        NEWER.write_bytes(sound[NEWER][:offset] + b"\xff" * 512 + sound[NEWER][offset + 512 :])
        assert_ends(here("run", "--resume", "--hours", 3), 0)
        assert_same_file("forecast.h5", "unbroken.h5")


def test_the_checkpoint_of_another_run_is_not_used(here):
    assert_ends(here(*SMALL, "--hours", 2, "--case", "rest", "--output", "other.h5"), 0)
    assert_ends(here(*SMALL, "--hours", 2), 0)
    shutil.copy("other.h5.checkpoint1", OLDER)
    assert_resumes_exactly(here, SMALL, 4, "no checkpoint yet")


def test_a_state_that_has_blown_up_replaces_no_checkpoint(world, here, monkeypatch):
    def spoil(engine):
        if world.is_root:
            engine.stepper.levels.old[0] = 1e4

    with before_step(monkeypatch, 5, spoil):  # the next thing due is the checkpoint at 3 h
        assert_ends(here(*HOURLY, "--hours", 4), 1, "blew up at 3 h", "the field u")
    assert_resumes_exactly(here, HOURLY, 4, "Resuming forecast.h5 at 2 h")
