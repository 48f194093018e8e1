"""From text to TOML tables, with errors that show the line."""

import re
import tomllib
from typing import Any

from ..errors import InputError

# TOML minds the letter case of these two, and a problem file does not.
_HEADER = re.compile(r"^[ \t]*\[\[?[\w. -]+\]", re.MULTILINE)
_BOOLEAN = re.compile(r"^[ \t]*[\w.-]+[ \t]*=[ \t]*(true|false)\b", re.MULTILINE | re.IGNORECASE)
# Text copied from a page or a mail brings special spaces. Within quotes they are meant.
_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u2000-\u200b\u202f\u3000]""")

_HINTS = {
    r"[“”‘’„]": 'use straight quotes: "',
    r"[−–—]": "use the plain minus sign: -",
    r"\\": "write a path with / in place of \\",
    r"^[^\[{]*=\s*[-+]?\d+,\d": "write decimals with a point, and put a list in [ ]",
    r"[=\[,\s][-+]?\.\d|\d\.(?!\d)": "a decimal point needs a digit on both sides, as in 0.5",
    r"=\s*\(": "write a list in [ ]",
    r"=\s*\[?\s*[A-Za-z]": "put text in quotes",
    r"^\s*\[(support|passive|case)\]": "write the header in double brackets each time",
    r"^\s*```": "remove this line, which is Markdown",
    r"^\s*(//|;|%)": "a comment starts with #",
}


def parse_toml(text: str, owner: str) -> dict[str, Any]:
    text = _SPACE.sub(lambda match: match[1] or " ", text)
    for keyword in (_HEADER, _BOOLEAN):
        text = keyword.sub(lambda match: match[0].lower(), text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{owner} is not a problem file: its brackets nest too deeply") from None
    except ValueError as error:
        message = f"{owner} is not valid TOML: {error}"
    if found := re.search(r"at line (\d+)", message.removeprefix(owner)):
        line = text.split("\n")[int(found[1]) - 1][:200]
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        if "Cannot overwrite" in message:
            hints = ["this key is given twice; remove one"]
        message += f" in `{line.strip()}`" + (f"; {hints[0]}" if hints else "")
    raise InputError(message)
