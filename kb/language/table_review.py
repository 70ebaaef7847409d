"""Finds the gaps and the overlaps between the rows of a decision table."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise

from kb.errors import Problem
from kb.language.bound_rule import BoundRule
from kb.language.logic import Atom, Compound, Formula, can_hold
from kb.language.review import Rivals
from kb.units import figure

Bound = tuple[float, bool]  # a figure, and whether the range begins or ends just above it


def gaps_and_overlaps(rows: Sequence[BoundRule], formulas: Mapping[str, Formula]) -> Iterator[Problem]:
    """`rows` are those of one table, in order."""
    yield from _overlaps(rows, formulas)
    yield from _gaps(rows, formulas)


def _overlaps(rows: Sequence[BoundRule], formulas: Mapping[str, Formula]) -> Iterator[Problem]:
    """Rows with the same kind of action that can hold together. One that overrides the other is meant to."""
    by_id, rivals = {row.id: row for row in rows}, Rivals({row.id: formulas[row.id] for row in rows})
    told: set[str] = set()
    for row in rows:
        for other in map(by_id.__getitem__, rivals.of(formulas[row.id])):
            first, last = sorted((row, other), key=lambda one: one.rule.index)
            if first is last or last.id in told or _does(first) != _does(last) or first.id in last.rule.text.overrides:
                continue
            if last.id not in first.rule.text.overrides and can_hold(
                Compound(True, (formulas[first.id], formulas[last.id]))
            ):
                told.add(last.id)
                cause = f"it overlaps rule {first.id} ({first.rule.place}): some cases fit both rows"
                yield last.rule.problem((), cause, "Narrow one of them, or name one under the other's 'overrides'.")


def _does(row: BoundRule) -> Hashable:
    return row.subject, row.action.kind, row.action.target, tuple(row.action.values)


def _gaps(rows: Sequence[BoundRule], formulas: Mapping[str, Formula]) -> Iterator[Problem]:
    """Figures that fall between the ranges of two rows which are otherwise alike."""
    columns: dict[tuple[tuple[str, str], Hashable], list[tuple[Bound, Bound, BoundRule]]] = {}
    for row in rows:
        whole = formulas[row.id]
        assert isinstance(whole, Compound)
        for test, cell in zip(row.tests, whole.parts, strict=True):
            if len(test.reads) == 1 and (ends := _range(cell)):
                others = tuple(one.text for one in row.tests if one is not test)
                columns.setdefault((test.reads[0], (others, row.subject)), []).append((*ends, row))
    for ((fact, name), _), ranges in columns.items():
        reached = -math.inf, False
        for (_, end, _), (start, _, row) in pairwise(sorted(ranges, key=lambda one: one[:2])):
            if (reached := max(reached, end)) < start:
                low, high = figure(reached[0], 9), figure(start[0], 9)
                where = f"of exactly {low}" if low == high else f"between {low} and {high}"
                yield row.rule.problem(
                    (),
                    f"there is a gap below it: no row covers a {fact}.{name} {where}",
                    "Close it, if it is not meant.",
                )


def _range(cell: Formula) -> tuple[Bound, Bound] | None:
    atoms = cell.parts if isinstance(cell, Compound) and cell.every else (cell,)
    start, end = (-math.inf, False), (math.inf, True)
    for atom in atoms:
        if not isinstance(atom, Atom) or atom.op not in ("<", "<=", ">", ">="):
            return None
        if ">" in atom.op:
            start = atom.value, atom.op == ">"
        else:
            end = atom.value, atom.op == "<="
    return start, end
