"""Packs compute what NumPy does, in vector registers."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from parsi.compiled import (
    aligned_zeros,
    any_lane,
    bind,
    column,
    lane_count,
    lanes,
    largest_lane,
    maximum,
    packed,
    rolling,
    sqrt,
    where,
)
from parsi.compiled.pages import POOL_BYTES, Pool
from parsi.helmholtz import kernels


@rolling
class Ring(NamedTuple):
    rows: np.ndarray


@numba.njit
def exercise(a, out, ring):
    a, out, ring = packed(a), packed(out), packed(Ring(ring)).rows
    top, negative = 0.0, False
    for j in range(1, len(a[0]) - 1):
        for i in lanes(a, 0, 32):
            total, result = 0.0, column(out, j, i)
            for k in range(len(a)):
                total += a[k, j + 1, i + 1] - 0.1 * a[k, j - 1, i] / (1 + abs(a[k][j, i]))
                result[k] = where(total > 0, sqrt(total), -total)
            ring[j, i] = total
            top, negative = maximum(total, top), negative | (total < 0)
    return largest_lane(top), any_lane(negative)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_packs_agree_with_numpy(dtype):
    a, out, ring = (
        aligned_zeros((3, 7, 48), dtype),
        aligned_zeros((3, 7, 48), dtype),
        aligned_zeros((2, 48), dtype),
    )
    a[...] = np.random.default_rng(0).normal(size=a.shape)
    top, negative = exercise(a, out, ring)

    total = np.cumsum(a[:, 2:, 1:33] - 0.1 * a[:, :-2, :32] / (1 + abs(a[:, 1:-1, :32])), axis=0)
    close = {"atol": 300 * np.finfo(dtype).eps}
    np.testing.assert_allclose(out[:, 1:-1, :32], np.where(total > 0, np.sqrt(abs(total)), -total), **close)
    np.testing.assert_allclose(ring[:, :32], total[-1, -2:], **close)  # rows 4 and 5, wrapped round
    assert top == pytest.approx(total[-1].max(), abs=close["atol"]) and negative
    assert not out[:, :, 32:].any()


def test_python_constants_do_not_widen_32_bit_packs():
    arrays = [aligned_zeros(shape, np.float32) for shape in ((3, 7, 48), (3, 7, 48), (2, 48))]
    exercise(*arrays)
    code = exercise.inspect_llvm(tuple(map(numba.typeof, arrays)))
    assert f"<{lane_count(np.float32)} x float>" in code and "x double>" not in code


def test_the_smoother_is_vector_code():
    x, rows, ones = aligned_zeros((1, 4, 8)), np.zeros((4, 4), int), np.ones(1, int)
    smooth = numba.njit(kernels.smooth.py_func)
    bind(smooth, kernels.Operator(x, (0, 1, 1, 0), rows, rows, np.ones((1, 2)), ones, ones), x, x[0], x)()
    code = smooth.inspect_llvm(smooth.signatures[0])
    assert f"fadd contract <{lane_count(float)} x double>" in code and "fadd contract double" not in code


def test_arrays_start_on_a_cache_line():
    assert all(aligned_zeros((n, 3), np.float32).ctypes.data % 64 == 0 for n in range(1, 20))


def test_arrays_that_share_huge_pages_never_overlap_and_their_memory_is_used_again():
    chance, living = np.random.default_rng(0), {}
    for number in range(1, 400):
        array = aligned_zeros((int(chance.integers(2**12, 2**17)),))
        assert not array.any() and array.ctypes.data % 64 == 0
        array[...] = number
        living[number] = array[1:]  # a view alone must hold the memory
        if len(living) > 20:
            del living[chance.choice(list(living))]
    assert all((array == number).all() for number, array in living.items())
    own = Pool()
    assert all(own.lend(POOL_BYTES // 2) is not None for _ in range(3))
    held = [own.lend(POOL_BYTES // 2) for _ in range(3)]
    assert [block is None for block in held] == [False, False, True]
