"""Expressions and problems as text and as LaTeX."""

import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

import fmo_model as fmo
from symbolic.small_designs import TIP, design_and_cases

E, DOWN, SIDE = design_and_cases()
C, S = DOWN.compliance, DOWN.von_mises

TEXTS = {
    "mass − (compliance(down) − 1)": E.mass - (C - 1),
    "2·mass/(3·mass)": 2 * E.mass / (3 * E.mass),
    "(−mass)^2": (-E.mass) ** 2,
    "−mass^2": -(E.mass**2),
    "(2·density)[0, 3]": (2 * E.density)[[0, 3]],
    "strain(side)[8 entries]": SIDE.strain[1:],
    "pnorm(pos(von_mises(down) − 1), 8)": fmo.pnorm(fmo.pos(S - 1), 8),
    "logsumexp(40·von_mises(down))/40": fmo.logsumexp(40 * S) / 40,
    "mean(u_y(down; x = 1)) ≥ -3": DOWN.displacement(TIP, "y").mean() >= -3,
    "von_mises(down) ≤ [9 values from 1 to 9]": np.arange(1, 10) >= S,
}


@pytest.mark.parametrize("text", TEXTS)
def test_text(text):
    assert str(TEXTS[text]) == text


def grown(trees):
    binary = [operator.add, operator.sub, operator.mul, operator.truediv]
    operands = trees | st.sampled_from([-1.5, 2.0])
    return (
        st.builds(lambda f, a, b: f(a, b), st.sampled_from(binary), trees, operands)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(binary), operands, trees)
        | st.builds(operator.pow, trees, st.sampled_from([-1, 2]))
        | st.builds(operator.neg, trees)
    )


@settings(max_examples=150)
@given(st.recursive(st.just(E.mass), grown, max_leaves=6))
def test_the_text_has_the_value_of_the_expression(tree):
    analysis = fmo.Analysis(E, 0.237 * E.solid)
    python = str(tree).replace("−", "-").replace("·", "*").replace("^", "**")
    with np.errstate(all="ignore"):
        expected = eval(python, {"mass": np.float64(analysis.value(E.mass))})
    assert analysis.value(tree) == pytest.approx(expected, nan_ok=True)


def test_latex():
    assert (2 * E.mass >= 1)._repr_latex_() == r"$2 \cdot \operatorname{mass} \ge 1$"
    work = r"f_{\text{down}}^\top u_{\text{down}}"
    assert (C <= 90)._repr_latex_() == rf"${work} \le 90$"
    assert (C**2)._repr_latex_() == rf"${{\left({work}\right)}}^{{2}}$"
    assert (1 / C)._repr_latex_() == rf"$1 / \left({work}\right)$"


@pytest.mark.parametrize("text", TEXTS)
def test_latex_parses(text):
    latex = TEXTS[text]._repr_latex_().replace(r"\le ", r"\leq ").replace(r"\ge ", r"\geq ")
    assert MathTextParser("path").parse(latex).width > 0


def test_a_problem():
    problem = fmo.Problem(fmo.Minimize(E.mass), [C <= 90, S <= 35])
    assert str(problem).splitlines() == [
        "minimize    mass",
        "subject to  compliance(down) ≤ 90",
        "            von_mises(down) ≤ 35",
        "            K(E)·u = f  in case down",
        "            0.001·I ⪯ Eᵢ ⪯ 1·I,  i = 1, …, 9",
    ]
    latex = problem._repr_latex_()
    assert r"0.001\,I \preceq E_i \preceq 1\,I" in latex
    assert latex.count("{") == latex.count("}")


def test_the_other_materials_and_passive_regions():
    body = fmo.Structure(fmo.box((2, 2)), E.body.supports, [fmo.Passive(fmo.where(x=(0.5, 1)))])
    for design, line in [
        (fmo.FreeMaterial(body, bound="trace"), "tr Eᵢ ≤ 1"),
        (fmo.Thickness(body, 0.1, 2), "0.1 ≤ ρᵢ ≤ 2"),
    ]:
        text = str(fmo.Problem(fmo.Minimize(design.mass)))
        assert line in text
        assert text.endswith("2 passive elements at a bound")


def test_unnamed_cases_are_numbered_in_the_order_written():
    load = fmo.Load(TIP, force=(1, 0))
    a, b, c = (fmo.equilibrium(E, load, name=name) for name in (None, None, "case1"))
    problem = fmo.Problem(fmo.Minimize(a.compliance + b.compliance), [c.compliance <= 1])
    assert problem.cases == (a, b, c)
    assert str(problem).startswith("minimize    compliance(case2) + compliance(case3)")


def test_latex_quotes_the_name_of_a_case():
    case = fmo.equilibrium(E, fmo.Load(TIP, force=(1, 0)), name="a_b 5%")
    assert r"{\text{a}\_\text{b 5}\%}" in case.strain._repr_latex_()
