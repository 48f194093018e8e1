import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmo_model.fem.mandel import isotropic_elasticity
from fmo_model.results.pictures.directions import principal_stresses, stiffest_direction

seeds, dimensions = st.integers(0, 10**6), st.sampled_from([2, 3])


def mandel(t):
    if len(t) == 2:
        return np.array([t[0, 0], t[1, 1], 2**0.5 * t[0, 1]])
    return np.array([*np.diag(t), *(2**0.5 * t[[1, 0, 0], [2, 2, 1]])])


def fibre(n):
    return np.outer(mandel(np.outer(n, n)), mandel(np.outer(n, n)))


def frame(seed, dimension):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(dimension, dimension)))[0]


@given(seeds, dimensions, st.sampled_from([1e-9, 1, 2e11]), st.sampled_from([1e-4, 1, 1e3]))
def test_fibres_in_an_isotropic_matrix(seed, dimension, unit, strength):
    n = frame(seed, dimension)[0]
    tensor = isotropic_elasticity(dimension, 1, 0.3, "stress") + strength * fibre(n)
    (found,) = stiffest_direction(unit * tensor[None])
    assert found == pytest.approx(n * np.sign(n[np.abs(n).argmax()]), abs=1e-5)


@given(seeds, dimensions)
def test_material_made_for_one_stress_follows_its_largest_principal_stress(seed, dimension):
    axes = frame(seed, dimension)
    stress = mandel(axes.T @ np.diag([-2, 1.5, 0.3][:dimension]) @ axes)
    (found,) = stiffest_direction(np.outer(stress, stress)[None] + 1e-3 * np.eye(len(stress)))
    assert abs(found @ axes[0]) == pytest.approx(1, abs=1e-10)


def test_two_eigenvalues_at_the_upper_bound():
    """E = I − (m⊗m)(m⊗m)ᵀ has the stiffness 1 − (n·m)⁴, which is greatest across m."""
    m = np.array([0.6, 0.8])
    (found,) = stiffest_direction(np.eye(3)[None] - fibre(m))
    assert found == pytest.approx([0.8, -0.6], abs=1e-2)


def test_a_ring_of_equally_stiff_directions():
    m = np.array([0, 0, 1.0])
    across = mandel(np.eye(3) - np.outer(m, m))
    (found,) = stiffest_direction(np.outer(across, across)[None])
    assert (found @ m, found @ found) == pytest.approx((0, 1), abs=1e-6)


@given(seeds, dimensions)
def test_no_random_direction_is_stiffer(seed, dimension):
    random = np.random.default_rng(seed)
    root = random.normal(size=(3 * dimension - 3,) * 2)
    trials = random.normal(size=(300, dimension))
    (found,) = stiffest_direction((root @ root.T)[None])
    stiffness = [np.sum(fibre(n) * (root @ root.T)) / (n @ n) ** 2 for n in (found, *trials)]
    assert found @ found == pytest.approx(1)
    assert stiffness[0] >= 0.99 * max(stiffness)


@pytest.mark.parametrize("dimension", [2, 3])
def test_isotropic_elements_have_no_direction(dimension):
    solid, n = isotropic_elasticity(dimension, 2e11, 0.3, "strain"), np.eye(dimension)[1]
    tensors = np.array([solid, 1e-3 * np.eye(len(solid))] * 2500 + [fibre(n)])
    found = stiffest_direction(tensors)
    assert not found[:-1].any()
    assert found[-1] == pytest.approx(n, abs=1e-8)


def test_pure_shear_is_tension_and_compression_at_45_degrees():
    (values,), (vectors,) = principal_stresses(mandel(np.array([[0, 5.0], [5.0, 0]]))[None])
    assert values == pytest.approx([-5, 5])
    assert np.abs(vectors @ [1, 1]) == pytest.approx([0, 2**0.5])


@given(seeds)
def test_principal_stresses_rebuild_the_tensor(seed):
    stress = np.random.default_rng(seed).normal(size=6)
    (values,), (vectors,) = principal_stresses(stress[None])
    assert mandel(vectors.T @ np.diag(values) @ vectors) == pytest.approx(stress)


def test_directions_load_without_matplotlib():
    code = "import sys, fmo_model.results.pictures.directions; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
