"""The recognizer proves what it finds, so that no back end solves another problem."""

import casadi
import numpy as np
import pytest
from scipy import sparse

import fmo_model as fmo
from fmo_model.bounds.goal import Goal
from fmo_model.extending import ElementMeasure, Response, Unsupported
from fmo_newton.form import Form
from fmo_sdp import Sdp

RHO = fmo.Thickness(fmo.Structure(fmo.lshape((8, 8)), [fmo.Support(fmo.where(y=1))]))
DOWN = fmo.equilibrium(RHO, fmo.Load(fmo.where(x=1), force=(0, -1)), name="down")
SIDE = fmo.equilibrium(RHO, fmo.Load(fmo.where(x=1), force=(1, 0)), name="side")
COUNT, STIFF = RHO.bounds.count, DOWN.compliance <= 130
WEIGHTS = np.linspace(1, 2, COUNT)
MEAN = sparse.csr_array(RHO.body.volume_fractions[None])
DESIGN = fmo.Analysis(RHO, RHO.solid * np.random.default_rng(0).uniform(0.2, 1, (COUNT, 1, 1)))


def least(objective, *limits):
    return fmo.Problem(fmo.Minimize(objective), limits)


class Numbers:
    """The quantities of a lowering at one design, as columns."""

    def __init__(self, analysis):
        self.analysis = analysis

    def density(self):
        return self.analysis.density[:, None]

    def compliance(self, case):
        return np.full((1, 1), self.analysis.state(case).compliance)

    def displacement(self, case):
        return self.analysis.state(case).displacement[:, None]

    def product(self, matrix, vector):
        return matrix @ vector


def response(lowering):
    class Own(Response):
        def evaluate(self, analysis):
            return np.float64(np.sum(lowering(Numbers(analysis))))

        def adjoint(self, analysis, seed, slopes):
            raise NotImplementedError

        def lowered(self, quantities):
            return lowering(quantities)

    return Own(RHO)


LINEAR = {
    "a product": lambda q: q.product(MEAN, q.density()),
    "factors": lambda q: np.float64(3) * q.product(MEAN, 2 * q.density() * 5) / 4,
    "a factor each": lambda q: MEAN @ (q.density() * WEIGHTS[:, None]),
    "a dense matrix": lambda q: WEIGHTS[None] @ q.density(),
    "a matrix class": lambda q: sparse.csr_matrix(MEAN) * q.density(),
    "signs": lambda q: q.compliance(DOWN) - (-q.product(MEAN, q.density())),
    "entries": lambda q: q.density()[[3]] + q.density()[5:6, :] - q.density()[7, 0],
    "Python's sum": lambda q: sum(q.density()[[n]] for n in range(q.density().shape[0])),
    "the first power": lambda q: q.product(MEAN, q.density() ** 1),
    "a displacement": lambda q: q.product(sparse.csr_array(SIDE.force[None]), q.displacement(DOWN)),
    "a constant outside": lambda q: 2 - q.product(MEAN, q.density()),
    "a constant inside": lambda q: q.product(MEAN, q.density() + WEIGHTS[:, None]) + 0.5,
}
# Each with a lowering of the same value that symbols take.
FOR_SCIPY = {
    "vstack": (
        lambda q: np.array([[2, 3]]) @ sparse.vstack([q.compliance(DOWN), MEAN @ q.density()]),
        lambda q: 2 * q.compliance(DOWN) + 3 * (MEAN @ q.density()),
    ),
    "a sum of rows": (
        lambda q: sparse.csr_array(q.density().sum(axis=0)[None]),
        lambda q: np.ones(COUNT) @ q.density(),
    ),
    "a transpose": (
        lambda q: (q.density().T @ MEAN.T).T.tocsr().copy(),
        lambda q: MEAN @ q.density(),
    ),
    "dot": (lambda q: MEAN.dot(q.density().astype(float)), lambda q: MEAN @ q.density()),
    "a dense array": (lambda q: WEIGHTS @ q.density().toarray(), lambda q: WEIGHTS @ q.density()),
    "a row of zeros": (
        lambda q: sparse.csr_array(q.compliance(DOWN).shape) + q.compliance(DOWN),
        lambda q: q.compliance(DOWN),
    ),
    "a branch on the type": (
        lambda q: MEAN @ x if sparse.issparse(x := q.density()) else casadi.sum1(x),
        lambda q: MEAN @ q.density(),
    ),
}
NOT_LINEAR = {
    "SciPy's largest": lambda q: q.density().max(axis=0),
    "SciPy's positive part": lambda q: (q.density()[[0]] - q.density()[[1]]).maximum(0),
    "a cap far away": lambda q: q.compliance(DOWN).minimum(1e12),
    "a slight square": lambda q: MEAN @ (q.density() + 1e-14 * q.density().power(2)),
    "SciPy's sign": lambda q: MEAN @ q.density().sign(),
    "a constant in every column": lambda q: MEAN @ (q.density().toarray() + 1),
    "a square": lambda q: q.product(MEAN, q.density() ** 2),
    "a root": lambda q: q.product(MEAN, q.density() ** 0.5),
    "times itself": lambda q: q.product(MEAN, q.density() * q.density()),
    "a ratio": lambda q: q.product(MEAN, q.density()) / q.compliance(DOWN),
    "a reciprocal": lambda q: q.product(MEAN, 1 / q.density()),
    "an exponent": lambda q: q.product(MEAN, 2 ** q.density()),
    "abs": lambda q: q.product(MEAN, abs(q.density())),
    "NumPy's root": lambda q: q.product(MEAN, np.sqrt(q.density())),
    "SciPy's power": lambda q: q.product(MEAN, q.density().power(2)),
    "CasADi's squares": lambda q: casadi.sumsqr(q.density()),
    "SciPy's own arrays": lambda q: sparse.vstack([q.compliance(DOWN)]).power(2),
    "Python's max": lambda q: max(q.density()[0], q.density()[1]),
    "a branch": lambda q: q.density()[0] if q.density()[1] == 0 else q.density()[2],
    "a truth value": lambda q: q.density()[0] or q.density()[1],
    "too many entries": lambda q: q.density(),
    "no number": lambda q: np.nan * q.density()[0],
    "nothing": lambda q: None,
    "another case": lambda q: q.compliance(SIDE),
}


@pytest.mark.parametrize("name", LINEAR)
def test_newton_reads_a_linear_lowering_with_its_constant(name):
    own = response(LINEAR[name])
    form = Form.of(least(RHO.mass, own <= 7, own >= -5, STIFF), 1.0)
    value = DESIGN.value(own)
    np.testing.assert_allclose(form.values(DESIGN, 0)[1][:2], [value / 7 - 1, -value / 5 - 1])


@pytest.mark.filterwarnings("error")
def test_sdp_keeps_a_constant_in_a_lowering():
    shifted = response(lambda q: 2 * q.product(MEAN, q.density() + 1) + 1)
    own = least(DOWN.compliance + shifted, shifted <= 3.8).to_cvxpy().problem.solve()
    plain = least(DOWN.compliance + 2 * RHO.mass, RHO.mass <= 0.4).to_cvxpy().problem.solve()
    assert own == pytest.approx(plain + 3, rel=1e-6)


@pytest.mark.parametrize("name", FOR_SCIPY)
def test_a_linear_lowering_may_treat_the_quantities_as_sparse_arrays(name):
    own, twin = map(response, FOR_SCIPY[name])
    problem = least(own + twin, STIFF)
    assert Sdp().refusal(problem) is None
    found, expected = problem.reading.linear(own), problem.reading.linear(twin)
    for part in ("on_densities", "on_compliances", "on_displacements"):
        np.testing.assert_allclose(
            getattr(found, part).toarray(), getattr(expected, part).toarray()
        )
    assert not found.offset.any()


@pytest.mark.parametrize("name", NOT_LINEAR)
def test_newton_and_sdp_refuse_a_lowering_that_is_not_proved_linear(name):
    own = response(NOT_LINEAR[name])
    for problem in (least(own, STIFF), least(RHO.mass, own <= 1, STIFF)):
        with pytest.raises(Unsupported, match="Own cannot be proved linear"):
            Form.of(problem, 1.0)
        with pytest.raises(fmo.InputError, match=r"Own cannot be proved linear.*penscp"):
            problem.solve("sdp")


class MeanSquare(Response):
    def evaluate(self, analysis):
        return RHO.body.volume_fractions @ analysis.density**2

    def adjoint(self, analysis, seed, slopes):
        slopes.add_density(seed * 2 * RHO.body.volume_fractions * analysis.density)

    def lowered(self, quantities):
        return quantities.product(MEAN, quantities.density() ** 2)


def test_the_mean_square_is_minimized_and_not_the_mean():
    problem = least(MeanSquare(RHO), STIFF, DOWN.von_mises <= 12.5)
    for backend in ("penscp", "ipopt"):
        result = problem.solve(backend, recheck=False)
        assert result.limits_met and result.objective == pytest.approx(0.1407, rel=3e-3)


class Doubled(ElementMeasure):
    def evaluate(self, analysis):
        return 2 * super().evaluate(analysis)

    def lowered(self, quantities):
        return 2 * super().lowered(quantities)


DOUBLED = Doubled(RHO, DOWN, "von_mises", RHO.material.von_mises)


@pytest.mark.parametrize(
    "objective",
    [
        fmo.max(-DOWN.von_mises),
        fmo.max(-WEIGHTS * DOWN.strain, 0 * DOWN.von_mises),
        fmo.max(DOWN.von_mises, 50),
        fmo.max(DOWN.von_mises - WEIGHTS),
        fmo.max(DOUBLED),
    ],
    ids=["negative", "none positive", "with a floor", "shifted", "a subclass"],
)
def test_newton_and_sdp_refuse_what_is_not_the_peak_of_a_measure(objective):
    problem = least(objective, STIFF, RHO.mass <= 0.5)
    with pytest.raises(Unsupported, match="nor the peak of stresses"):
        Form.of(problem, 1.0)
    assert "not a weighted sum" in Sdp(relax=True).refusal(problem)


def test_a_peak_with_some_negative_factors_is_that_of_the_others():
    objective = fmo.max((WEIGHTS - 1.5) * DOWN.von_mises, -DOWN.strain, 0)
    squares = 2 * Form.of(least(objective), 1.0).values(DESIGN, 0)[1]
    assert np.sqrt(squares.max()) == pytest.approx(DESIGN.value(objective))


def test_a_subclass_of_a_measure_is_not_taken_for_the_measure():
    problem = least(RHO.mass, STIFF, DOUBLED <= 30)
    with pytest.raises(Unsupported, match="cannot be proved linear"):
        Form.of(problem, 1.0)
    assert "not convex" in Sdp(relax=True).refusal(problem)


def test_each_row_and_limit_of_newton_knows_its_constraint():
    tip = DOWN.displacement(fmo.where(x=1), "y")
    limits = [tip >= -200, DOWN.von_mises[[4, 9]] <= 20, STIFF, RHO.density[[2, 1]] <= 0.5]
    form = Form.of(least(fmo.max(DOWN.strain), *limits), 1.0)
    sources = [source for source, _ in form.sources]
    assert sources == [limits[0], *limits[2:], DOWN.strain, limits[1]]
    assert [where.tolist() for _, where in form.sources[2::2]] == [[1, 2], [4, 9]]
    excesses = [np.atleast_1d(DESIGN.value(constraint.excess)) for constraint in sources[:3]]
    excesses[-1] = excesses[-1][::-1]  # rows go by the entries of the response
    np.testing.assert_allclose(form.split(form.values(DESIGN, 0)[1])[0], np.concatenate(excesses))


@pytest.mark.parametrize(
    ("objective", "limits", "convex"),
    [
        (RHO.mass, [STIFF], True),
        (2 * DOWN.compliance + SIDE.compliance / 3 - 7, [RHO.volume_fraction <= 0.5], True),
        (RHO.mass - DOWN.compliance, [], False),
        (RHO.mass * DOWN.compliance, [], False),
        (fmo.max(DOWN.von_mises), [], False),
        (MeanSquare(RHO), [STIFF], False),
        (RHO.mass, [DOWN.compliance >= 130], False),
        (RHO.mass, [DOWN.compliance <= SIDE.compliance], False),
        (RHO.mass, [STIFF, DOWN.von_mises <= 15], False),
    ],
)
def test_is_convex(objective, limits, convex):
    assert least(objective, *limits).is_convex is convex


def test_the_goal_of_the_bound_is_the_objective_or_lies_below_it():
    goal = Goal.of(least(2 * (RHO.mass + DOWN.compliance / 8 - 1) - RHO.mass, RHO.mass <= 0.5))
    assert (goal.on_mass, goal.on_compliance, goal.constant) == (1, {DOWN: 0.25}, -2)
    peak = fmo.max(3 * DOWN.von_mises, DOWN.von_mises, -SIDE.von_mises, SIDE.strain)
    assert Goal.of(least(peak)).on_stress == {DOWN: 3}
    others = [fmo.max(-DOWN.von_mises), fmo.max(DOUBLED), -RHO.mass, RHO.mass + MeanSquare(RHO)]
    assert not any(Goal.of(least(objective)) for objective in others)
