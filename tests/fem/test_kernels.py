"""The compiled kernels against plain NumPy, and on several threads."""

import threading

import numpy as np
import pytest

import fmo_model as fmo
from fem.distorted import clamped, distorted_mesh, random_tensors
from fmo_model import kernels
from fmo_model.blocks import algebra
from fmo_model.fem import fields


@pytest.fixture
def use_threads(monkeypatch):
    def use(setting):
        monkeypatch.setenv("FMO_THREADS", str(setting))
        kernels.thread_count.cache_clear()

    yield use
    kernels.thread_count.cache_clear()


@pytest.mark.parametrize("shape", [(7, 4, 3), (5, 8, 6)])
def test_products_of_fields(shape):
    random = np.random.default_rng(0)
    stack, field = random.normal(size=(2, *shape)), random.normal(size=shape)
    tensors = random_tensors(random, shape[0], shape[2])
    outer = np.einsum("sepi,epj->seij", stack, field)
    squares = np.einsum("epi,ij,epj->e", field, tensors[0], field)
    for found, expected in [
        (fields.apply(tensors, field), np.einsum("eij,epj->epi", tensors, field)),
        (fields.moments(stack, field), (outer + outer.swapaxes(2, 3)) / 2),
        (fields.squares(tensors[0], field), squares),
        (fields.norms(stack), np.linalg.norm(stack, axis=(2, 3))),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-13)


@pytest.mark.parametrize("kind", ["mixed2d", "mixed3d"])
def test_strain_forces_and_stiffness_equal_products_with_the_sparse_matrix(kind):
    body, random = clamped(distorted_mesh(kind)), np.random.default_rng(1)
    elements, free = body.elements, body.free_dofs
    shape = (*elements.weights.shape, elements.components)
    b = elements.matrix().toarray().reshape(*shape, -1)

    u = random.normal(size=(2, elements.dof_count))
    np.testing.assert_allclose(elements.strain(u), np.einsum("epkd,cd->cepk", b, u), atol=1e-12)

    rows, where = np.array([0, 1, 1, 1]), np.array([3, 0, 3, shape[0] - 1])
    stress, forces = random.normal(size=(4, *shape[1:])), u.copy()
    elements.add_forces(forces, rows, where, stress)
    np.add.at(u, rows, np.einsum("npkd,npk->nd", b[where], stress))
    np.testing.assert_allclose(forces, u, atol=1e-12)

    tensors = random_tensors(random, shape[0], shape[2])
    stiffness = np.tensordot(b, tensors[:, None] @ b, axes=([0, 1, 2], [0, 1, 2]))
    lower = np.tril(stiffness[np.ix_(free, free)])
    np.testing.assert_allclose(body.assembler.assemble(tensors).toarray(), lower, atol=1e-12)


def test_results_do_not_depend_on_the_number_of_threads(use_threads):
    mesh, random = fmo.box((67, 63)), np.random.default_rng(2)
    tensors = random_tensors(random, mesh.element_count, 3)
    u = random.normal(size=mesh.points.size)

    def everything(threads):
        use_threads(threads)
        body, (values, vectors) = clamped(mesh), algebra.eigen(tensors)
        strain = body.elements.strain(u)
        return [
            body.assembler.assemble(tensors).data,
            fields.moments(fields.apply(tensors, strain), strain),
            fields.squares(tensors[0], strain),
            algebra.compose(values, vectors),
            algebra.congruence(tensors, vectors),
        ]

    for serial, parallel in zip(everything(1), everything(2), strict=True):
        np.testing.assert_array_equal(serial, parallel)


@pytest.mark.parametrize("count", [0, 1, 64, 3999, 4000, 6001])
def test_the_ranges_cover_each_item_once(use_threads, count):
    use_threads(3)
    visits, workers = np.zeros(count), set()

    def kernel(start, stop):
        visits[start:stop] += 1
        workers.add(threading.get_ident())

    kernels.in_parallel(kernel, count)
    assert (visits == 1).all()
    assert (len(workers) > 1) == (count >= 4000)


@pytest.mark.parametrize("setting", ["0", "two", "-1", "1.5"])
def test_a_bad_thread_count_is_refused(use_threads, setting):
    use_threads(setting)
    with pytest.raises(fmo.InputError, match=f"FMO_THREADS is '{setting}'"):
        kernels.thread_count()
