"""``fmo example``."""

import tomllib
from pathlib import Path

from ..checks import require_choice
from ..errors import InputError
from ..storage import replacing
from .console import SOLVED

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
    listed = descriptions()
    width = max(map(len, listed))
    print("\n".join(f"{name:<{width}}  {text}" for name, text in listed.items()))
    return SOLVED


def write_example(name: str, force: bool) -> int:
    name = require_choice("the example", name.removesuffix(".toml"), list(descriptions()))
    sources = [EXAMPLES / f"{name}.toml"]
    if mesh := tomllib.loads(sources[0].read_text(encoding="utf-8"))["mesh"].get("file"):
        sources += sorted(set(EXAMPLES.glob(f"{Path(mesh).stem}.*")) - set(sources))
    contents = {Path(source.name): source.read_bytes() for source in sources}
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
