"""The primal simplex method with a dense inverse, for LPs too small to be worth a call to HiGHS.

It minimises ``costsᵀx`` subject to ``matrix·x = limits`` and ``0 ≤ x ≤ uppers``. The first columns
must be the identity. Its tolerance on a reduced cost is relative to that sum's own terms, so costs
of any mixture of sizes are told apart.
"""

import numpy as np

from napari_cgseg.jit import inner_kernel, leaf_kernel
from napari_cgseg.solver.arrays import ROUNDING, Floats, Ints
from napari_cgseg.solver.master.program import Matrix

AT_ZERO, BASIC, AT_UPPER = 0, 1, 2
"""The states of a variable."""
NOISE = 1e-11
"""An entry of the inverse, or an infeasibility, below this is rounding error."""
LEAST_PIVOT = 1e-7


@inner_kernel
def restore_basis(
    matrix: Matrix, uppers: Floats, limits: Floats, states: Ints
) -> tuple[Floats, Ints, Floats, bool]:
    """Invert the basis that ``states`` describe, completed with columns of the identity.

    Returns the inverse, the basic variables, their values, and whether those are feasible.
    """
    size = len(limits)
    inverse, basis, left = np.zeros((size, size)), np.full(size, -1), limits.copy()
    direction, values = np.empty(size), np.empty(size)
    for row in range(size):
        inverse[row, row] = 1.0
    for variable in range(len(states)):
        if states[variable] == AT_UPPER:
            for at in range(matrix.starts[variable], matrix.starts[variable + 1]):
                left[matrix.rows[at]] -= uppers[variable] * matrix.values[at]
        elif states[variable] == BASIC:
            _express(matrix, variable, inverse, direction)
            best, largest = -1, LEAST_PIVOT
            for row in range(size):
                if basis[row] < 0 and abs(direction[row]) > largest:
                    best, largest = row, abs(direction[row])
            if best < 0:
                states[variable] = AT_ZERO
            else:
                _pivot(inverse, direction, best)
                basis[best] = variable
    feasible = True
    for row in range(size):
        if basis[row] < 0:
            basis[row], states[row] = row, BASIC
        values[row] = dot(inverse[row], left)
        feasible &= -NOISE <= values[row] <= uppers[basis[row]] + NOISE
    return inverse, basis, values, feasible


@inner_kernel
def minimise(
    matrix: Matrix,
    costs: Floats,
    uppers: Floats,
    states: Ints,
    inverse: Floats,
    basis: Ints,
    values: Floats,
) -> tuple[Floats, bool]:
    """Pivot from a feasible basis, in place; return the duals, and whether they are optimal."""
    size = len(basis)
    duals, direction = np.zeros(size), np.empty(size)
    updates = size  # how often the duals have been updated since they were computed afresh
    for _ in range(60 * size + 1000):
        if updates >= size:
            updates = 0
            for row in range(size):
                duals[row] = 0.0
            for row in range(size):
                for other in range(size if costs[basis[row]] else 0):
                    duals[other] += costs[basis[row]] * inverse[row, other]
        entering, reduced = _entering(matrix, costs, uppers, states, duals)
        if entering < 0:
            if updates == 0:
                return duals, True
            updates = size
            continue
        _express(matrix, entering, inverse, direction)
        sign = 1.0 if reduced < 0 else -1.0
        leaving, step = -1, uppers[entering]
        for row in range(size):
            rate = sign * direction[row]
            if abs(rate) > LEAST_PIVOT:
                room = values[row] if rate > 0 else uppers[basis[row]] - values[row]
                if max(room, 0.0) < step * abs(rate):
                    leaving, step = row, max(room, 0.0) / abs(rate)
        if step == np.inf:
            break
        for row in range(size):
            values[row] -= sign * step * direction[row]
        if leaving < 0:
            states[entering] = AT_UPPER - states[entering]
            continue
        states[basis[leaving]] = AT_ZERO if sign * direction[leaving] > 0 else AT_UPPER
        values[leaving] = step if sign > 0 else uppers[entering] - step
        basis[leaving], states[entering] = entering, BASIC
        _pivot(inverse, direction, leaving)
        for row in range(size):
            duals[row] += reduced * inverse[leaving, row]
        updates += 1
    return duals, False


@leaf_kernel
def dot(first: Floats, second: Floats) -> float:
    """Return the inner product, without calling BLAS."""
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@leaf_kernel
def _entering(
    matrix: Matrix, costs: Floats, uppers: Floats, states: Ints, duals: Floats
) -> tuple[int, float]:
    """Return the variable whose move gains the most a unit, or -1, and its reduced cost."""
    starts, rows, values = matrix
    best, best_reduced = -1, 0.0
    for variable in range(len(costs)):
        if states[variable] == BASIC or uppers[variable] == 0:
            continue
        reduced, terms = costs[variable], abs(costs[variable])
        for at in range(starts[variable], starts[variable + 1]):
            reduced -= values[at] * duals[rows[at]]
            terms += abs(duals[rows[at]])
        gain = -reduced if states[variable] == AT_ZERO else reduced
        if gain > abs(best_reduced) and gain > ROUNDING * terms:
            best, best_reduced = variable, reduced
    return best, best_reduced


@leaf_kernel
def _express(matrix: Matrix, variable: int, inverse: Floats, direction: Floats) -> None:
    """Write a variable's column in terms of the basis."""
    starts, rows, values = matrix
    for row in range(len(direction)):
        direction[row] = 0.0
    for at in range(starts[variable], starts[variable + 1]):
        column, value = rows[at], values[at]
        for row in range(len(direction)):
            direction[row] += value * inverse[row, column]


@leaf_kernel
def _pivot(inverse: Floats, direction: Floats, leaving: int) -> None:
    size = len(direction)
    for other in range(size):
        inverse[leaving, other] /= direction[leaving]
    for row in range(size):
        factor = direction[row]
        if row != leaving and abs(factor) > NOISE:
            for other in range(size):
                entry = inverse[row, other] - factor * inverse[leaving, other]
                inverse[row, other] = entry if abs(entry) > NOISE else 0.0
