import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib import _pylab_helpers
from matplotlib.colors import to_rgba
from matplotlib.text import Text
from PIL import Image

import fmo_model as fmo
from fmo_model.results.pictures import problem, scales, write_pictures, write_problem_picture
from fmo_model.results.pictures.catalogue import KINDS, kinds_of
from fmo_model.results.pictures.loads import Loading
from pictures.specimens import ODD_NAMES, made_up, solved, split

OF_A_RUN = {"multipliers", "last-iterate"}  # which made-up fields do not have


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def colour_at(figure, axes, point):
    image = Image.open(io.BytesIO(figure.png()))
    x, y = axes.transData.transform(point)
    return np.array(image.getpixel((int(x), int(image.height - y)))) / 255


def test_the_overview_shows_each_element_in_its_own_colour():
    mesh = split(fmo.box((3, 2), (3e-3, 2e-3)), ["triangle", "quad"])
    result = made_up(mesh, stress=3e8, limit=1e8)
    figure, stress = result.plot(), result.cases[0].von_mises
    low, high = stress.argmin(), np.argsort(stress)[-2]  # the peak has a ring around it
    assert stress[low] < 1e8 < stress[high]
    expected = [
        (0, low, matplotlib.colormaps["magma_r"](result.density[low] / result.density.max())),
        (1, low, matplotlib.colormaps["viridis"](stress[low] / 1e8)),
        (1, high, to_rgba(scales.OVER)),
    ]
    for panel, element, colour in expected:
        found = colour_at(figure, figure.axes[panel], mesh.centroids[element])
        assert found == pytest.approx(colour[:3], abs=0.01)


def test_the_heading_gives_a_gap_only_where_the_limits_are_met():
    result = replace(solved(), status="stationary", mass=0.25, lower_bound=0.245, constraints=())
    assert "stationary: mass 0.25, gap 2.00 %" in texts(result.plot())
    broken = (replace(solved().constraints[0], met=False),)
    assert "stationary: mass 0.25" in texts(replace(result, constraints=broken).plot())


def test_the_overview_shows_the_case_nearest_to_its_limit():
    result = made_up(fmo.box((3, 2)), "ab", limit=2.0)
    tight = replace(result.cases[1], stress_limits=np.full(6, 1.0))
    result = replace(result, cases=(result.cases[0], tight))
    assert "Von Mises stress, case b" in texts(result.plot())
    assert "Von Mises stress, case a" in texts(result.plot(case="a"))


def test_active_limits_are_counted_with_strain_limits():
    result = made_up(fmo.box((5, 1)))
    case = replace(
        result.cases[0],
        von_mises=np.array([0.5, 0.995, 1.0005, 1.1, 9.0]),
        stress_limits=np.array([1, 1, 1, 1, np.inf]),
        strain=np.array([2.0, 1, 1, 1, 1]),
        strain_limits=np.full(5, 2.0),
    )
    found = texts(replace(result, cases=(case,)).plot("active"))
    assert {"3 of 5 elements at a limit, 1 over", "at the strain limit", "over a limit"} <= set(
        found
    )


def test_the_threshold_keeps_most_of_the_mass_and_all_of_a_uniform_design():
    result = made_up(fmo.box((6, 6, 6)))
    kept = result.density >= scales.threshold([result])
    assert 0.85 <= result.density[kept].sum() / result.density.sum() < 0.9
    uniform = made_up(fmo.box((2, 2, 2)), density=0.3)
    assert (uniform.density >= scales.threshold([uniform])).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("mesh", "missing"),
    [
        (split(fmo.box((40, 1), (5e3, 1)), ["quad", "triangle"]), {"slices"}),
        (split(fmo.box((2, 2, 2), (1e-6, 1e-5, 1e-6)), ["tetra", "wedge", "pyramid"]), set()),
    ],
)
def test_every_kind_is_written_and_no_global_state_is_touched(tmp_path, mesh, missing):
    settings = dict.copy(matplotlib.rcParams)
    write_pictures(made_up(mesh, ODD_NAMES[1:]), tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == set(KINDS) - missing - OF_A_RUN
    assert all(len(Image.open(path).getcolors(1 << 20)) > 50 for path in tmp_path.iterdir())
    assert dict.copy(matplotlib.rcParams) == settings
    assert not _pylab_helpers.Gcf.figs


@pytest.mark.filterwarnings("error")
def test_a_result_with_nothing_but_a_design_replaces_earlier_pictures(tmp_path):
    body = fmo.Structure(fmo.box((1, 1)), [fmo.Support(fmo.where(x=0))])
    result = fmo.Problem(fmo.Minimize(fmo.Thickness(body).mass), []).solve(max_iterations=0)
    (tmp_path / "zoom.png").write_bytes(b"old")
    (tmp_path / "mine.png").write_bytes(b"mine")
    write_pictures(result, tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"design", "density", "mine"}
    with pytest.raises(fmo.InputError, match=r"no load case; choose from design, density$"):
        result.plot("stress")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stress", [None, 2.0], ids=["unlimited", "infeasible"])
def test_results_without_limits_or_without_a_feasible_design(tmp_path, stress):
    result = solved(stress=stress)
    assert (result.status == "infeasible") == bool(stress)
    write_pictures(result, tmp_path)
    assert (tmp_path / "active.png").exists() == bool(stress)


def test_convergence_draws_the_history():
    result = solved()
    mass, limit, bound = result.plot("convergence").axes
    steps = [row for row in result.history if row.phase == "design"]
    relaxed = [row for row in result.history if row.phase == "bound"]
    assert list(mass.lines[0].get_ydata()) == [row.mass for row in steps]
    assert list(limit.lines[0].get_ydata()) == [100 * row.worst_excess for row in steps]
    assert list(bound.lines[1].get_ydata()) == [row.lower_bound for row in relaxed]

    bare = replace(steps[0], worst_excess=None, lower_bound=None, objective=-3.0)
    figure = replace(result, history=(bare,), lower_bound=None).plot("convergence")
    assert [list(axes.lines[0].get_ydata()) for axes in figure.axes] == [[-3.0], [bare.mass]]
    assert "convergence" not in kinds_of(replace(result, history=()))


def test_many_cases_are_cut_to_the_most_stressed():
    result = made_up(fmo.box((3, 2)), "abcdefgh")
    mildest = sorted(result.cases, key=lambda case: case.peak_stress)[:2]
    found = texts(result.plot("principal"))
    assert "6 most stressed of 8" in " ".join(found)
    assert not {f"Case {case.name}" for case in mildest} & set(found)
    assert f"Case {mildest[0].name}" in texts(result.plot("principal", mildest[0].name))


def test_unknown_names_get_the_nearest_known_one():
    with pytest.raises(fmo.InputError, match="did you mean 'zoom'"):
        solved().plot("zom")
    with pytest.raises(fmo.InputError, match="did you mean 'down'"):
        solved().plot("stress", "dwn")


def test_a_figure_shows_in_a_notebook_and_saves_in_other_formats(tmp_path):
    figure = solved().plot("density")
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    figure.savefig(tmp_path / "density.pdf")
    assert (tmp_path / "density.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("cells", [(4, 4), (4, 4, 2)])
def test_the_problem_picture_names_what_it_shows(tmp_path, cells):
    result = made_up(fmo.lshape(cells), ODD_NAMES[1:2])
    mesh, fixed = result.mesh, result.fixed.copy()
    fixed[-1, 1] = True
    parts = fixed, {"$x_{$": Loading.of(result, result.cases[0])}, mesh.centroids[:, 0] > 0.7, None
    found = set(texts(problem.problem_picture(mesh, *parts)))
    assert {"fixed in y", "passive solid", "case $x_{$, nodal"} <= found
    assert "passive void" not in found
    write_problem_picture(tmp_path / "problem.png", mesh, *parts)
    assert Image.open(tmp_path / "problem.png").format == "PNG"


def test_a_bare_mesh_shows_its_groups(tmp_path):
    mesh = fmo.box((4, 4)).with_group("$_{$", fmo.where(y=1))
    mesh = mesh.with_group("left", fmo.where(x=(0, 0.5)))
    figure = problem.groups_picture(mesh)
    assert {"$_{$", "5 nodes", "left", "15 nodes, 8 elements"} <= set(texts(figure))
    write_problem_picture(tmp_path / "mesh.png", mesh)
    written, drawn = (Image.open(x) for x in (tmp_path / "mesh.png", io.BytesIO(figure.png())))
    assert np.array_equal(written, drawn)


def test_an_unwritable_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(fmo.InputError, match=r"mesh\.png cannot be written"):
        write_problem_picture(tmp_path / "file" / "mesh.png", fmo.box((2, 2)))
