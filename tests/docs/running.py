"""Runs the manual's code in the current folder and in this process, which has its kernels loaded.

A new process takes seconds to start. tests/cli has the tests of ``fmo`` as a process.
"""

import contextlib
import io
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

from cli.commands import fmo

ROOT = Path(__file__).parents[2]
# Bash runs the block, and hands each call of fmo to us: a line of words that each end in a NUL.
# We answer with a line for the exit status, then the output and a NUL.
_FMO_CALLS_BACK = r"""
exec 3<&0 4>&1 </dev/null >&2
fmo() {
    local status output
    { printf '%s\0' "$PWD" "$@"; echo; } >&4
    { read -r status; IFS= read -r -d '' output; } <&3
    printf %s "$output"
    return "$status"
}
"""


def run_python(script):
    """Returns what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(str(script), run_name="__main__")
    return printed.getvalue()


def run_shell(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        ["bash", "-e", "-c", _FMO_CALLS_BACK + _without_set_up(script)],
        env=os.environ | {"PATH": path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as shell:
        for call in shell.stdout:
            folder, *words, _ = call.split("\0")
            with contextlib.chdir(folder):
                done = fmo(*words)
            sys.stderr.write(done.stderr)
            shell.stdin.write(f"{done.exit_code}\n{done.stdout}\0")
            shell.stdin.flush()
    assert shell.returncode == 0, script


def _without_set_up(script):
    """``make`` and ``pip`` would rebuild the environment of this very test, so they only plan."""
    script = re.sub(r"^make ", f"make -n -C {shlex.quote(str(ROOT))} ", script, flags=re.MULTILINE)
    planned = f"pip install -q --dry-run --no-deps --no-build-isolation {shlex.quote(str(ROOT))}"
    return re.sub(r"^pip install \.", lambda _: planned, script, flags=re.MULTILINE)


def run_blocks(blocks):
    """The files and commands of a page in their order, then its Python blocks as one script."""
    python, problem_files = [], []
    for language, code in blocks:
        if language == "python":
            python.append(code)
        elif language == "sh":
            run_shell(code)
        elif named := re.match(r"# (\S+\.toml)\n", code):
            Path(named[1]).write_text(code)
            problem_files.append(named[1])
        else:  # a fragment, which must fit the page's first problem file
            assert language == "toml"
            Path("extended.toml").write_text(Path(problem_files[0]).read_text() + code)
            python.append("import fmo_model; fmo_model.read_problem('extended.toml')\n")
    if python:
        Path("page.py").write_text("".join(python))
        run_python("page.py")
