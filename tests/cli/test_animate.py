"""``fmo solve --animate``."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

import fmo_model as fmo
from cli.commands import CASES, solve
from fmo_model.results.film import MOST_FRAMES, Film
from fmo_model.results.result import Iteration

LSHAPE = CASES / "lshape8_vts.toml"


def animate(iterations, *words, problem=LSHAPE):
    """The frames' left halves, below the caption: where the design is."""
    solve(
        problem, "--animate", "--no-bound", "--no-recheck", "--max-iterations", iterations, *words
    )
    with Image.open("out/design.gif") as gif:
        box = (0, 130, gif.width // 2, gif.height)
        return [x.convert("RGB").crop(box).tobytes() for x in ImageSequence.Iterator(gif)]


@pytest.mark.parametrize("name", ["lshape8_vts", "lshape3d_two_loads_fmo_stress"])
def test_each_iteration_is_a_frame_and_the_answer_is_the_last(name):
    frames = animate(3, problem=CASES / f"{name}.toml")
    assert len(frames) == 4 and len(set(frames[:3])) == 3


def test_a_resumed_run_shows_its_earlier_iterations_too():
    animate(2)
    assert len(animate(4, "--resume")) == 5
    Path("out/frames.npz").write_text("damaged")
    assert len(animate(5, "--resume")) == 2


def test_another_runs_frames_are_not_shown_and_its_gif_does_not_stay():
    assert len(animate(0)) == 1
    animate(2)
    frames = Path("out/frames.npz").read_bytes()
    solve(LSHAPE, "--no-bound", "--no-recheck", "--max-iterations", 2)
    assert not Path("out/design.gif").exists()
    Path("out/frames.npz").write_bytes(frames)
    assert len(animate(3, "--resume")) == 2


def test_a_long_run_keeps_a_sample_from_its_first_iterate_to_its_last():
    design, film = fmo.read_problem(LSHAPE).problem().variable, Film()
    for number in range(1, 3001):
        film.add(Iteration("design", number, 0, 1, 1, 0, None, None, design.solid), design.map)
    kept = [frame.iteration for frame in film.frames]
    assert (len(kept), kept[0], kept[-1]) == (MOST_FRAMES, 1, 3000)
    assert np.diff(kept).max() < 300 and kept[5] < 100
