"""Gmsh files, as text or binary. meshio reads the nodes and cells.

Groups are read here. meshio fails on a file saved with ``SaveAll``, confuses groups of one name,
and gives an entity only its first unnamed group, so it is not shown those sections.
"""

import codecs
import re
from pathlib import Path

import meshio
import numpy as np

from ... import limits
from ...errors import InputError, notify
from ...text import decode, read_bytes
from .bridge import convert, load
from .raw import RawMesh, by_value, library_errors

_BINARY = re.compile(rb"\$MeshFormat\s+[\d.]+\s+1\s")
_SECTION = re.compile(rb"^\$(\w+)\r?\n", re.MULTILINE)
_NAME = re.compile(r'^\s*(\d)\s+(\d+)\s+"?(.*?)"?$')
_FOR_MESHIO = ("MeshFormat", "Nodes", "Elements")
_UNNAMED = ("point", "curve", "surface", "volume")


class _Numbers:
    """The numbers of one section, taken in order, whether it is text or binary."""

    def __init__(self, body: bytes, binary: bool, size_bytes: int) -> None:
        self.body, self.position = body, 0
        self.text = None if binary else np.fromstring(body, sep=" ")
        self.types = {"int": "i4", "size": f"u{size_bytes}", "real": "f8"}

    def take(self, kind: str, count: int) -> np.ndarray:
        if count < 0:
            raise ValueError("a count is negative")
        if self.text is None:
            values = np.frombuffer(self.body, self.types[kind], count, self.position)
            self.position += values.nbytes
            return values
        self.position += count
        if self.position > len(self.text):
            raise ValueError("a section has fewer numbers than it announces")
        return self.text[self.position - count : self.position]

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def numbered_points(self, count: int) -> np.ndarray:
        """The numbers in a table of nodes that has a number and three coordinates in each row."""
        if self.text is None:
            return self.take("int", 7 * count)[::7]  # a coordinate is as long as two integers
        return self.take("real", 4 * count)[::4]


def read(path: Path) -> RawMesh:
    """Read version 2, 4.0 or 4.1."""
    data = read_bytes(path).removeprefix(codecs.BOM_UTF8)
    if not (binary := bool(_BINARY.search(data[:4096]))):
        lines = map(str.strip, decode(data, str(path)).split("\n"))
        data = "\n".join(filter(None, lines)).encode() + b"\n"
    sections = _sections(data)
    with library_errors("Gmsh"):
        version, _, size_bytes = sections["MeshFormat"].split()[:3]
        names = _names(decode(sections.get("PhysicalNames", b""), str(path)))
        entities = None
        if float(version) < 3:
            count, _, table = sections["Nodes"].partition(b"\n")
            _check_node_numbers(_Numbers(table, binary, 4).numbered_points(int(count)))
        else:
            old = float(version) == 4  # meshio takes a plain "4" for 4.1
            sections["MeshFormat"] = sections["MeshFormat"].replace(b"4 ", b"4.0 ", old)
            numbers = _Numbers(sections["Nodes"], binary, int(size_bytes))
            _check_node_numbers(_node_numbers(numbers, old))
            entities = {}
            for key in sorted({"Entities", "PartitionedEntities"} & sections.keys()):
                numbers = _Numbers(sections[key], binary, int(size_bytes))
                entities.update(_entities(numbers, old, partitioned=key != "Entities"))
        mended = b"".join(
            b"$%b\n%b$End%b\n" % (key.encode(), sections[key], key.encode()) for key in _FOR_MESHIO
        )
        mesh = load(meshio.gmsh.read, mended, "Gmsh")
        raw, cells = convert(mesh)
        labels = mesh.cell_data.get("gmsh:physical" if entities is None else "gmsh:geometrical", [])
        for block, values, members in zip(mesh.cells, labels, cells, strict=False):
            for label, part in by_value(values, members):
                tags = [label] if entities is None else entities.get((block.dim, label), [])
                for tag in filter(None, tags):
                    name = names.get((block.dim, tag)) or f"{_UNNAMED[block.dim]}_{tag}"
                    raw.cell_sets[name].append(part)
    if empty := [name for name in names.values() if name not in raw.cell_sets]:
        notify(
            f"no cell is in the groups {', '.join(empty)}; version 2.2 loses all groups when it is "
            "saved with SaveAll, and 4.1 keeps them"
        )
    return raw


def _sections(data: bytes) -> dict[str, bytes]:
    sections: dict[str, bytes] = {}
    position = 0 if b"$MeshFormat" in data else len(data)  # version 1 has other end marks
    while start := _SECTION.search(data, position):
        name, position = start[1].decode(), data.find(b"$End" + start[1], start.end())
        if position < 0:
            raise InputError(
                f"${name} has no $End{name}; the file is cut short, so export it again"
            )
        if name in sections and name in ("Nodes", "Elements"):
            raise InputError(
                f"it has two ${name} sections; merge the meshes in Gmsh and save again"
            )
        sections[name] = data[start.end() : position]
        position += len(b"$End")
    for name in _FOR_MESHIO:
        if name not in sections:
            raise InputError(
                f"it has no ${name} section; save a mesh from Gmsh in version 2.2 or 4.1, "
                "without parametric coordinates"
            )
    return sections


def _names(text: str) -> dict[tuple[int, int], str]:
    """The name of each physical (dimension, tag)."""
    names = {}
    for line in text.splitlines()[1:]:
        if not (match := _NAME.match(line)):
            raise InputError(f'$PhysicalNames has the line {line[:60]!r}; write it as 1 5 "name"')
        names[int(match[1]), int(match[2])] = match[3]
    return names


def _entities(numbers: _Numbers, old: bool, partitioned: bool) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each geometric (dimension, tag)."""
    if partitioned:
        numbers.take("size", 1)
        numbers.take("int", 2 * numbers.one("size"))  # ghost entities
    entities = {}
    for dimension, count in enumerate(numbers.take("size", 4)):
        for _ in range(int(count)):
            tag, parent_dimension = numbers.one("int"), dimension
            if partitioned:
                parent_dimension = int(numbers.take("int", 2)[0])
                numbers.take("int", numbers.one("size"))
            numbers.take("real", 6 if dimension or old else 3)  # the bounding box
            physical = numbers.take("int", numbers.one("size"))
            if parent_dimension == dimension:  # not a cut between two partitions
                entities[dimension, tag] = [abs(int(value)) for value in physical]
            if dimension:
                numbers.take("int", numbers.one("size"))  # the entities that bound it
    return entities


def _node_numbers(numbers: _Numbers, old: bool) -> np.ndarray:
    """The numbers of all nodes, in version 4.1 or in the ``old`` 4.0."""
    blocks, total = numbers.take("size", 2 if old else 4)[:2]
    found = []
    for _ in range(int(blocks)):
        if numbers.take("int", 3)[2]:
            raise InputError("it has parametric coordinates; save it with Mesh.SaveParametric = 0")
        count = numbers.one("size")
        found.append(numbers.numbered_points(count) if old else numbers.take("size", count))
        numbers.take("real", 0 if old else 3 * count)
    if sum(map(len, found)) != total:
        raise ValueError(f"$Nodes announces {total:.0f} nodes and has {sum(map(len, found))}")
    return np.concatenate(found)


def _check_node_numbers(numbers: np.ndarray) -> None:
    """meshio makes a table as long as the highest number, and mixes up nodes of number 0."""
    valid = (numbers >= 1) & (numbers <= limits.MAX_NODE_NUMBER) & (numbers == np.floor(numbers))
    if not valid.all():
        raise InputError(
            f"a node has the number {numbers[~valid][0]:g}; "
            f"renumber the nodes from 1 to at most {limits.MAX_NODE_NUMBER:,}"
        )
    distinct, counts = np.unique(numbers, return_counts=True)
    if counts.max(initial=0) > 1:
        raise InputError(
            f"node {distinct[counts.argmax()]:.0f} is defined twice; renumber the nodes"
        )
