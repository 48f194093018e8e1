"""Installs the package outside the checkout. Only its dependencies come from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="written for a POSIX environment layout"),
]


def run(*command, folder=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", folder=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is absent")
    settings = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=0"]
    for words in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Test"]):
        run("git", *settings, *words, folder=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_the_installed_command_solves_its_example(tmp_path, package):
    source, environment = tmp_path / "source", tmp_path / "environment"
    for name in ("fmo_model", "backends"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    venv.create(environment, symlinks=True)
    python, fmo = environment / "bin" / "python", environment / "bin" / "fmo"
    # The .pth files of a folder that is added this way are not read, so the checkout stays hidden.
    site = next(environment.glob("lib/*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *offline, package(source))
    shutil.rmtree(source)

    names = "fmo_model, fmo_penscp, fmo_ipopt, fmo_mma, fmo_sdp"
    places = run(
        python, "-c", f"import {names}; print(*(m.__file__ for m in ({names})), sep='\\n')"
    )
    assert all(Path(place).is_relative_to(site) for place in places.stdout.splitlines())
    assert not (site / "backends").exists()
    run(fmo, "example", "bracket")
    run(fmo, "example", "lshape")
    solved = run(fmo, "solve", "lshape.toml", "--set", "mesh.cells=16x16")
    assert "compiling" in solved.stderr and "note:" not in solved.stderr
    assert json.loads(Path("lshape-results/summary.json").read_text())["limits_met"]
    assert Path("lshape-results/design.png").read_bytes().startswith(b"\x89PNG")
    assert "<html" in Path("lshape-results/report.html").read_text(encoding="utf-8")
