"""LaTeX as MathML, which browsers typeset themselves, with no script and no download."""

import re
from xml.etree import ElementTree

from latex2mathml import exceptions
from latex2mathml.converter import convert
from markupsafe import Markup

_FAILURES: tuple[type[Exception], ...] = (
    ElementTree.ParseError,
    RecursionError,
    UnicodeError,
    *(kind for kind in vars(exceptions).values() if isinstance(kind, type)),
)
_LONGEST = 20_000  # characters; a longer statement is slow to convert and easier to read as text
_TAGS = {"math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "mover", "mstyle", "mpadded"}
_TAGS |= {"msub", "msup", "msubsup", "mtable", "mtr", "mtd"}
_ATTRIBUTES = {"display", "stretchy", "fence", "form", "mathvariant", "accent", "width"}
_TEXT_OR_FLOAT = re.compile(r"(\\text\{[^}]*\})|(\d(?:\.\d+)?)e\+?(-?)0*(\d+)")


def mathml(latex: str) -> Markup | None:
    """None if it cannot be typeset. The converter escapes no text, so its output is checked."""
    if len(latex) > _LONGEST:
        return None
    try:
        root = ElementTree.fromstring(convert(_TEXT_OR_FLOAT.sub(_power, latex), display="block"))
    except _FAILURES:
        return None
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
        node.attrib = {key: value for key, value in node.attrib.items() if key in _ATTRIBUTES}
        if node.tag not in _TAGS:
            return None
        if node.tag == "mo" and (node.text or "").isalpha():  # a name such as tr or mass
            node.attrib.update(lspace="0", rspace="0.17em")
        if node.text == "⪯":  # a relation, though the converter takes it for a letter
            node.tag = "mo"
    return Markup(ElementTree.tostring(root, encoding="unicode", short_empty_elements=False))


def _power(match: re.Match[str]) -> str:
    """2e+11 as 2·10¹¹, unless it is part of a name."""
    text, mantissa, sign, exponent = match.groups()
    factor = "" if mantissa == "1" else rf"{mantissa} \cdot "
    return text or f"{{{factor}10^{{{sign}{exponent}}}}}"
