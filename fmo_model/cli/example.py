"""``fmo example``."""

import tomllib
from pathlib import Path

from ..checks import require_choice
from ..collection.members import CANDIDATES, MEMBERS, MODELS, PROBLEMS, SIZES, Member, absence
from ..errors import InputError
from ..storage import replacing
from .console import SOLVED, say

EXAMPLES = Path(__file__).parents[1] / "examples"


def descriptions() -> dict[str, str]:
    """Each example's name and first comment line; the quick ones come before the paper's."""
    files = sorted(EXAMPLES.glob("*.toml"), key=lambda file: file.stem)
    files.sort(key=lambda file: (file.stem != "lshape", file.stem.startswith("paper")))
    return {
        file.stem: file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for file in files
    }


def list_examples() -> int:
    """The collection gets a line for each problem, under the name of its first member."""
    listed = descriptions()
    firsts = [Member(problem, MODELS[0], SIZES[0]) for problem in PROBLEMS]
    listed |= {each.name: each.text.partition("\n")[0].lstrip("# ") for each in firsts}
    width = max(map(len, listed))
    print("\n".join(f"{name:<{width}}  {text}" for name, text in listed.items()), flush=True)
    say("each name that ends in -fmo-small also comes with vts for fmo, and as medium and large")
    say("many also come under a deep cut, as lbracket-fmo-small-deep, and some as huge")
    return SOLVED


def _contents(name: str) -> dict[Path, bytes]:
    if name in MEMBERS:
        return {Path(f"{name}.toml"): MEMBERS[name].text.encode()}
    sources = [EXAMPLES / f"{name}.toml"]
    if mesh := tomllib.loads(sources[0].read_text(encoding="utf-8"))["mesh"].get("file"):
        sources += sorted(set(EXAMPLES.glob(f"{Path(mesh).stem}.*")) - set(sources))
    return {Path(source.name): source.read_bytes() for source in sources}


def write_example(name: str, force: bool) -> int:
    name = name.removesuffix(".toml")
    if name.lower() in PROBLEMS:
        name = Member(name.lower(), MODELS[0], SIZES[0]).name
    for candidate in CANDIDATES:
        if candidate.name == name.lower() and candidate.name not in MEMBERS:
            raise InputError(absence(candidate))
    name = require_choice("the example", name, [*descriptions(), *MEMBERS])
    contents = _contents(name)
    try:
        for target, data in contents.items():
            if not force and target.exists() and target.read_bytes() != data:
                raise InputError(
                    f"{target} is here already and differs from the example; rename it, or replace "
                    "it with --force"
                )
        for target, data in contents.items():
            with replacing(target) as scratch:
                scratch.write_bytes(data)
    except OSError as error:
        raise InputError(f"the example cannot be written here: {error.strerror}") from None
    print(f"wrote {', '.join(map(str, contents))}; next: fmo solve {name}.toml")
    return SOLVED
