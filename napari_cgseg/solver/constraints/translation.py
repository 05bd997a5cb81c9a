"""Turn constraints into rules, and name those that cannot hold together."""

from collections.abc import Sequence
from typing import NoReturn

from napari_cgseg.errors import ContradictionError, InputError
from napari_cgseg.solver.constraints.kinds import (
    Apart,
    Constraint,
    Exclude,
    Include,
    Lock,
    Together,
)
from napari_cgseg.solver.problem.columns import GROUP
from napari_cgseg.solver.problem.formulation import Formulation
from napari_cgseg.solver.problem.rules import Rules, linked


def rules_for(constraints: Sequence[Constraint], formulation: Formulation) -> Rules:
    """Return the rules, or raise for any contradiction that shows without a search."""
    if not constraints:
        return Rules()
    for constraint in constraints:
        _check_alone(constraint, formulation.problem.size)
    joining = [c for c in constraints if isinstance(c, Together | Include | Lock)]
    for members in linked(c.elements for c in joining):
        inside = set(members)
        causes = [c for c in joining if c.elements[0] in inside]
        for other in constraints:
            if isinstance(other, Exclude) and other.a in inside:
                naming = next(c for c in causes if other.a in c.elements)
                contradict([naming, other], f"element {other.a} would be both used and unused")
            if isinstance(other, Apart) and inside.issuperset(other.elements):
                contradict([*causes, other], f"{other.a} and {other.b} would be together and apart")
        _check_group(causes, formulation)
    return Rules.union(_translate(constraint, formulation) for constraint in constraints)


def contradict(constraints: Sequence[Constraint], reason: str) -> NoReturn:
    """Raise the error that names ``constraints``."""
    names = [str(constraint) for constraint in constraints]
    listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
    raise ContradictionError(f"cannot satisfy {listed}: {reason}", constraints)


def _check_alone(constraint: Constraint, size: int) -> None:
    if not isinstance(constraint, Together | Apart | Include | Exclude | Lock):
        raise InputError(f"not a constraint: {constraint!r:.60}")
    if max(constraint.elements) >= size:
        raise InputError(f"{constraint} names an element beyond the problem's {size}")
    if isinstance(constraint, Apart) and constraint.a == constraint.b:
        contradict([constraint], "an element cannot be apart from itself")


def _check_group(causes: Sequence[Constraint], formulation: Formulation) -> None:
    """Check that one cell or global pose can hold all that ``causes`` put into it."""
    locks = [c for c in causes if isinstance(c, Lock)]
    members = {
        element
        for c in causes
        if not isinstance(c, Together) or formulation.kind_joining(c.a, c.b) == GROUP
        for element in c.elements
        if not isinstance(c, Include) or formulation.kind_joining(c.a, c.a) == GROUP
    }
    for lock in locks:
        if outsiders := members.difference(lock.members):
            contradict(causes, f"element {min(outsiders)} would join a locked group")
    if members and (reason := formulation.obstacle(sorted(members), bool(locks))):
        contradict(causes, reason)


def _translate(constraint: Constraint, formulation: Formulation) -> Rules:
    elements = tuple(sorted(set(constraint.elements)))
    if isinstance(constraint, Lock):
        return formulation.joined(GROUP, elements) | Rules(sealed=frozenset([elements]))
    if isinstance(constraint, Exclude):
        return Rules(banned=frozenset(elements), never_duplicate=frozenset(elements))
    if isinstance(constraint, Apart):
        return formulation.separated(*elements)
    if len(elements) == 1:
        return Rules(required=frozenset(elements))
    return formulation.joined(formulation.kind_joining(*elements), elements)
