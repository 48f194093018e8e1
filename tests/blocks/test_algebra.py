"""The block kernels against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fmo_model.blocks import algebra

sizes = pytest.mark.parametrize("size", [1, 3, 6])


def assert_decomposes(blocks):
    values, vectors = algebra.eigen(blocks)
    scale = np.abs(blocks).max(axis=(1, 2)).clip(1e-280)
    errors = [
        (np.sort(values, axis=0) - np.linalg.eigvalsh(blocks).T) / scale,
        vectors @ vectors.transpose(0, 2, 1) - np.eye(len(values)),
        (algebra.compose(values, vectors) - blocks) / scale[:, None, None],
    ]
    assert max(np.abs(error).max() for error in errors) < 1e-13


@sizes
@pytest.mark.parametrize("count", [1, 64, 131])
def test_eigen_at_every_scale(size, count):
    random = np.random.default_rng(count)
    noise = random.normal(size=(count, size, size)) * 10 ** random.uniform(-99, 99, (count, 1, 1))
    assert_decomposes(noise + noise.transpose(0, 2, 1))


@sizes
def test_eigen_of_repeated_and_vanishing_eigenvalues(size):
    random = np.random.default_rng(0)
    turns = np.linalg.qr(random.normal(size=(200, size, size)))[0]
    values = random.choice([0, 1e-12, 1, 1 + 1e-14, -1], (200, 1, size))
    blocks = turns * values @ turns.transpose(0, 2, 1)
    assert_decomposes(blocks + blocks.transpose(0, 2, 1))


@given(arrays(float, (2, 3, 3), elements=st.floats(-1e6, 1e6, width=32)))
def test_eigen_of_any_block(blocks):
    assert_decomposes(blocks + blocks.transpose(0, 2, 1))


def test_a_block_that_is_not_finite_shows_and_spoils_no_other():
    blocks = np.array([np.eye(3) + 1, np.full((3, 3), np.nan)])
    values = algebra.eigen(blocks)[0]
    assert sorted(values[:, 0]) == pytest.approx([1, 1, 4])
    assert np.isnan(values[:, 1]).all()


@sizes
def test_products(size):
    random = np.random.default_rng(1)
    outer, shift = random.normal(size=(5, size, size)), random.normal(size=5)
    stack = random.normal(size=(2, 5, size, size))
    stack += stack.swapaxes(2, 3)
    for found, expected in [
        (algebra.congruence(stack, outer), outer.swapaxes(1, 2) @ stack @ outer),
        (algebra.trace(stack), np.trace(stack, axis1=2, axis2=3)),
        (algebra.inner(stack, outer), np.trace(stack @ outer, axis1=2, axis2=3)),
        (algebra.shifted(outer, shift), outer + shift[:, None, None] * np.eye(size)),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-12)
