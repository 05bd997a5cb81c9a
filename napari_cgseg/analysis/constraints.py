"""The solver's constraints that edits become, and the words for those that cannot hold."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, product

import numpy as np

from napari_cgseg.analysis.edits import DRAWN, Edit, titles
from napari_cgseg.analysis.inputs.base import FrameProblem
from napari_cgseg.solver.constraints.kinds import (
    Apart,
    Constraint,
    Exclude,
    Include,
    Lock,
    Together,
)


def constraints_of(edits: Sequence[Edit], frame: FrameProblem) -> dict[Constraint, Edit]:
    """Return the constraints on a frame, each with the edit behind it.

    The later word wins: an edit ignores outlines that were painted after it, and a painted
    outline is locked until a later edit names it.
    """
    causes: dict[Constraint, Edit] = {}
    locked = {element: edit for element, (_, edit) in frame.painted.items()}
    for index, edit in enumerate(edits):
        if edit.kind not in DRAWN:
            later = {e for e, (_, by) in frame.painted.items() if edits.index(by) > index}
            sides = [[e for e in frame.elements(m).tolist() if e not in later] for m in edit.marks]
            causes |= dict.fromkeys(_constraints(edit.kind, sides, frame.problem.theta), edit)
            if edit.kind != "cell":
                for element in chain(*sides):
                    locked.pop(element, None)
    return causes | {Lock([element]): edit for element, edit in locked.items()}


def _constraints(kind: str, sides: list[list[int]], theta: np.ndarray) -> Iterator[Constraint]:
    first = sides[0]
    if not first:
        return
    if kind in ("merge", "together"):
        yield Include(first[0])
        yield from (Together(first[0], element) for element in first[1:])
    elif kind in ("split", "apart"):
        second = [element for element in sides[1] if element not in first]
        yield from (Apart(a, b) for a, b in product(first, second))
        if kind == "split":
            # Otherwise the cheapest way to obey is often to drop the smaller side.
            for side in filter(None, (first, second)):
                yield Include(side[np.argmin(theta[side])])
    elif kind == "lock":
        yield Lock(first)
    else:
        yield from map(Include if kind == "cell" else Exclude, first)


def explain_conflict(edits: Sequence[Edit], frame: FrameProblem) -> str:
    """Say why no answer obeys ``edits``, and what to do."""
    named, problem = titles(edits) or "The corrections", frame.problem
    joining = [frame.elements(each.marks[0]) for each in edits if each.kind in ("merge", "lock")]
    if joining and len(joining) == len(edits):
        members = np.unique(np.concatenate(joining))
        places = problem.positions[members]
        radius = np.linalg.norm(places[:, None] - places, axis=2).max(axis=1).min()
        area = problem.areas[members].sum()
        advice = [f"radius to {math.ceil(radius)}"] * bool(radius > problem.max_radius)
        advice += [f"area to {math.ceil(area)}"] * bool(area > problem.max_area)
        if advice:
            return f"{named}: that cell is too large. Raise the max cell {' and '.join(advice)}."
    if len(edits) > 1:
        return f"{named} cannot hold at once. Remove one of them in the Correct tab."
    return f"{named} cannot hold with these settings."
