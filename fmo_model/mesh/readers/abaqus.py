"""Abaqus and CalculiX decks: the nodes, elements, sets and surfaces of every placed part."""

import re
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import InputError, notify, suggest
from .abaqus_cards import Card, read_cards
from .abaqus_part import Model, Scope, placed
from .abaqus_sets import SetReader
from .deck import report_not_imported
from .raw import RawMesh

_CONDITIONS = {"BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE", "PRE-TENSIONSECTION"}
_CONNECTIONS = {
    *("TIE", "CONTACT", "CONTACTPAIR", "EQUATION", "MPC", "COUPLING", "RIGIDBODY"),
    *("KINEMATICCOUPLING", "DISTRIBUTINGCOUPLING", "EMBEDDEDELEMENT", "SHELLTOSOLIDCOUPLING"),
}
_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT"}
_SURFACE_HELPER = re.compile(r"_.*_(S\d|E\d|SPOS|SNEG|)")  # as Abaqus/CAE names them
_BYTES_PER_LINE = 700  # of a node or an element, while the deck is read


def read(path: Path) -> RawMesh:
    """Read a deck. Sets of one name in several instances form one group, and one each as well."""
    cards = read_cards(path)
    if generator := next((card for card in cards if card.keyword in _GENERATORS), None):
        raise generator.line.error(
            f"*{generator.keyword} is not supported; export the deck with every node and element "
            "written out"
        )
    outer, placements = _arrange(cards)
    _require_room([outer, *(body for _, _, body in placements)])
    model, incomplete, points = Model(), set[str](), []
    instances: dict[str, Scope] = {}

    def build(body: list[Card], placement: Card | None) -> Scope:
        scope = Scope()
        local = model.add_nodes(scope, body)
        points.append(placed(local, placement) if placement else local)
        for card in body:
            if card.keyword == "ELEMENT":
                model.add_elements(scope, card, instances)
        SetReader(model, scope, instances, incomplete).read(body)
        return scope

    spellings: dict[str, str] = {}
    for name, placement, body in placements:
        instances[name.upper()] = scope = build(body, placement)
        _publish(model.raw, scope, ["", f"{name}."] if len(placements) > 1 else [""], spellings)
    scope = build(outer, None)
    # A name in the assembly means the assembly's own set, whatever the parts call theirs.
    for key in {**scope.nodes.sets, **scope.elements.sets, **scope.surfaces.sets}:
        model.raw.node_sets.pop(spellings.get(key, key), None)
        model.raw.cell_sets.pop(spellings.get(key, key), None)
    _publish(model.raw, scope, [""], spellings)
    model.raw.points = np.vstack(points)
    _report(cards, model, incomplete)
    return model.raw


def _arrange(cards: list[Card]) -> tuple[list[Card], list[tuple[str, Card | None, list[Card]]]]:
    """The cards outside all parts, and each instance's name, own card and content."""
    outer: list[Card] = []
    parts: dict[str, tuple[str, list[Card]]] = {}
    instances: dict[str, tuple[Card, list[Card]]] = {}
    current = outer
    for card in cards:
        if card.keyword in ("PART", "INSTANCE"):
            name, current = card.required("NAME"), []
            if name.upper() in (parts if card.keyword == "PART" else instances):
                raise card.line.error(f"the name '{name}' is used twice; rename one")
            if card.keyword == "PART":
                parts[name.upper()] = name, current
            else:
                instances[name.upper()] = card, current
        elif card.keyword in ("ENDPART", "ENDINSTANCE", "ASSEMBLY", "ENDASSEMBLY"):
            current = outer
        else:
            current.append(card)
    if not instances:  # a deck of parts alone has them where they were drawn
        return outer, [(name, None, body) for name, body in parts.values()]
    placements: list[tuple[str, Card | None, list[Card]]] = []
    for card, own in instances.values():
        if (part := card.required("PART")).upper() not in parts:
            known = suggest(part, (name for name, _ in parts.values()))
            raise card.line.error(f"there is no part '{part}'; {known}")
        placements.append((card.options["NAME"], card, parts[part.upper()][1] + own))
    return outer, placements


def _require_room(bodies: list[list[Card]]) -> None:
    """Instances multiply a part, so a short deck can ask for a very large mesh."""
    cards = [card for body in bodies for card in body]
    lines = sum(len(card.data) for card in cards if card.keyword == "ELEMENT")
    if lines > 3 * limits.MAX_ELEMENTS:  # an element takes three lines at most
        raise InputError(
            f"its instances have {lines:,} lines of elements, and the limit is "
            f"{limits.MAX_ELEMENTS:,} cells; use a coarser mesh"
        )
    lines += sum(len(card.data) for card in cards if card.keyword == "NODE")
    limits.require_memory(_BYTES_PER_LINE * lines, f"placing {lines:,} nodes and elements")


def _publish(raw: RawMesh, scope: Scope, prefixes: list[str], spellings: dict[str, str]) -> None:
    tables = (scope.nodes, raw.node_sets), (scope.surfaces, raw.node_sets)
    for table, target in (*tables, (scope.elements, raw.cell_sets)):
        for name, members in table.sets.values():
            if table is scope.elements and _SURFACE_HELPER.fullmatch(name):
                continue
            indices = np.fromiter(members, dtype=int)
            for full in (prefix + name for prefix in prefixes):
                target[spellings.setdefault(full.upper(), full)].append(indices)


def _report(cards: list[Card], model: Model, incomplete: set[str]) -> None:
    keywords = {card.keyword for card in cards}
    report_not_imported(
        [f"*{keyword}" for keyword in keywords & _CONDITIONS],
        [*(f"*{keyword}" for keyword in keywords & _CONNECTIONS), *model.skipped_types],
    )
    if incomplete:
        notify(
            f"the sets {', '.join(sorted(incomplete))} list nodes or elements that are not in the "
            "mesh; those are left out"
        )
    if any(
        "AX" in c.options["TYPE"].upper()
        for c in cards
        if c.keyword == "ELEMENT" and "TYPE" in c.options
    ):
        notify("the deck's axisymmetric elements are read as plane ones, of unit depth")
