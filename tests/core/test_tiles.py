import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parsi.errors import InputError
from parsi.grid.domain import Domain
from parsi.grid.projection import Projection
from parsi.parallel.halo import Halo, halo_of
from parsi.parallel.patch import Patch
from parsi.parallel.tiles import Frame, most_ranks, partition
from parsi.parallel.world import World
from parsi.stepping.schedule import COMPLETE, PREDICT, make_schedule

octagons = st.builds(lambda half: Domain.octagon(2 * half + 1, 15.75, Projection()), st.integers(5, 50))
rectangles = st.builds(lambda j, i: Domain(Projection(), j, i, 1e5), st.integers(11, 90), st.integers(11, 90))


def inside(domain):
    return domain.depth(*np.mgrid[: domain.rows, : domain.columns]) >= 0


@given(octagons | rectangles, st.floats(0, 1))
def test_tiles_cover_each_point_once_on_any_number_of_ranks(domain, share):
    ranks = max(round(share * most_ranks(domain)), 1)
    boxes, owners = partition(domain, ranks), np.zeros((domain.rows, domain.columns), int)
    for box in boxes:
        owners[box.slices] += 1
        assert inside(domain)[box.slices].any()
    assert len(boxes) == ranks and owners.max() == 1 and owners[inside(domain)].min() == 1


@pytest.mark.parametrize("rows", [61, 121, 241, 481])
def test_64_tiles_are_balanced(rows):
    domain = Domain.octagon(rows, 15.75, Projection())
    assert max(inside(domain)[box.slices].sum() for box in partition(domain, 64)) <= 1.1 * domain.size / 64


def test_too_many_ranks_are_told_how_many_fit():
    domain = Domain.octagon(11, 15.75, Projection())
    with pytest.raises(InputError, match=f"at most {most_ranks(domain)} fit"):
        partition(domain, most_ranks(domain) + 1)


@given(octagons, st.integers(2, 6), st.integers(1, 12))
def test_what_one_rank_sends_the_other_expects(domain, ranks, depth):
    boxes = partition(domain, ranks)
    for rank in range(ranks):
        for other, (sent, received) in halo_of(boxes, rank, depth).items():
            assert halo_of(boxes, other, depth)[rank] == (received, sent)


@pytest.mark.parametrize("rows, dtype", [(21, "f8"), (301, "f8"), (601, "f4")])
def test_a_sweep_completes_each_point_once_and_before_any_prediction_reads_it(rows, dtype):
    patch = Patch(Domain.octagon(rows, 15.75, Projection()), World(), dtype)
    completed, predicted = np.zeros((2, *patch.frame.shape), int)
    for stage, j, start, stop in make_schedule(patch, 39):
        if stage == COMPLETE:
            assert not predicted[j, start:stop].any()  # a prediction overwrites what the time filter needs
            completed[j, start:stop] += 1
        elif stage == PREDICT:
            read = np.s_[j - 2 : j + 3, max(start - 2, 0) : stop + 2]
            assert completed[read][patch.inside[read]].all()
            predicted[j, start:stop] += 1
    assert completed.max() == predicted.max() == 1 and completed[patch.inside].all()
    assert predicted[patch.domain.depth(patch.frame.j, patch.frame.i) >= 1].all()


@pytest.mark.mpi
@pytest.mark.timeout(60)
@pytest.mark.parametrize("depth", [1, 2, 10])
def test_halos_hold_their_owners_values(depth):
    world, domain = World.everyone(), Domain.octagon(15, 15.75, Projection())
    boxes = partition(domain, world.size)
    frame = Frame(boxes[world.rank], depth)
    truth = np.array([1000 + frame.j + 0 * frame.i, 1000 + frame.i + 0 * frame.j])
    array = frame.zeros(2)
    frame.view(array)[...] = frame.view(truth)
    Halo(world, boxes, frame, depth, (2,)).exchange(array)

    wanted = frame.within(depth) & (domain.depth(frame.j, frame.i) >= 0)
    np.testing.assert_array_equal(array[:, wanted], truth[:, wanted])
    assert world.traffic["messages"] == len(halo_of(boxes, world.rank, depth))


@pytest.mark.mpi
@pytest.mark.timeout(60)
def test_the_mean_is_the_same_on_any_ranks():
    world = World.everyone()
    values, weights = np.random.default_rng(1).random((2, 1000))
    mine = np.s_[world.rank :: world.size]
    assert world.mean(values[mine], weights[mine]) == World().mean(values, weights)
    assert World().mean(values, weights) == pytest.approx(np.average(values, weights=weights), rel=1e-10)


@pytest.mark.mpi
@pytest.mark.timeout(60)
def test_an_error_on_the_last_rank_is_raised_on_all():
    world = World.everyone()
    with pytest.raises(InputError, match="only there"), world.together():
        if world.rank == world.size - 1:
            raise InputError("only there")
