"""Solve the small blocks of the master LP in compiled code, with prices near a centre.

A packing LP has a great many optimal prices, and the simplex method returns a corner where one
element pays for its whole group. Pricing then spends round after round on the other corners. So
each row may miss its limit by ±ε, which in the dual is a penalty ε·|λ − centre|: among the
optimal prices, it picks those nearest to the centre. Each row has three variables for this:

    A·γ + slack + leeway − excess = limit + ε,    0 ≤ leeway ≤ 2ε

The slack is free unless the row is required, the leeway earns the centre, and the excess costs Ω.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import inner_kernel, kernel, leaf_kernel
from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints, bucketed
from napari_cgseg.solver.master.program import Matrix, Program
from napari_cgseg.solver.master.simplex import (
    AT_UPPER,
    AT_ZERO,
    dot,
    minimise,
    restore_basis,
)

EPSILON = 1e-7
SLACK, LEEWAY, EXCESS = range(3)


class Solution(NamedTuple):
    """The LP's weights γ and prices, with the basis that the next solve starts from."""

    weights: Floats
    prices: Floats
    column_states: Ints
    row_states: Ints
    """(rows, 3): the simplex states of each row's slack, leeway and excess."""


@kernel
def solve_small_blocks(
    program: Program,
    row_blocks: Ints,
    column_blocks: Ints,
    stale: Bools,
    centre: Floats,
    solution: Solution,
    most_rows: int,
    halt: Ints,
) -> Bools:
    """Update ``solution`` in each block that has a ``stale`` row; mark those that are left.

    A column that is not allowed must be in block -1.
    """
    size = len(centre)
    row_starts, row_order = bucketed(row_blocks, size)
    column_starts, column_order = bucketed(column_blocks, size)
    left, slots, load = np.zeros(size, np.bool_), np.empty(size, np.int64), np.zeros(size)
    for row in range(size):
        left[row_blocks[row]] |= stale[row]
    for block in range(size):
        if not left[block] or halt[0]:
            continue
        rows = row_order[row_starts[block] : row_starts[block + 1]]
        columns = column_order[column_starts[block] : column_starts[block + 1]]
        if _is_settled(program, rows, columns, centre, solution.weights, load):
            left[block] = False
            for row in rows:
                solution.prices[row] = centre[row]
        elif len(rows) <= most_rows:
            left[block] = not _solve_block(program, rows, columns, centre, solution, slots)
    return left


@leaf_kernel
def _is_settled(
    program: Program, rows: Ints, columns: Ints, centre: Floats, weights: Floats, load: Floats
) -> bool:
    """Tell whether γ and the centre are already optimal for each other."""
    matrix = program.matrix
    for column in columns:
        reduced, terms = program.costs[column], abs(program.costs[column])
        for at in range(matrix.starts[column], matrix.starts[column + 1]):
            reduced += matrix.values[at] * centre[matrix.rows[at]]
            terms += abs(centre[matrix.rows[at]])
            load[matrix.rows[at]] += matrix.values[at] * weights[column]
        if (abs(reduced) if weights[column] else -reduced) > ROUNDING * terms:
            return False
    for row in rows:
        slack = program.limits[row] - load[row]
        if (abs(slack) if program.required[row] or centre[row] else -slack) > 1e-9:
            return False
        if centre[row] > program.caps[row] or (centre[row] < 0 and not program.required[row]):
            return False
    return True


@inner_kernel
def _solve_block(
    program: Program, rows: Ints, columns: Ints, centre: Floats, solution: Solution, slots: Ints
) -> bool:
    size, first = len(rows), 3 * len(rows)
    count = first + len(columns)
    matrix = _local_matrix(program.matrix, rows, columns, slots)
    costs, uppers, states = np.zeros(count), np.full(count, np.inf), np.zeros(count, np.int64)
    limits, loosened = np.empty(size), np.empty(size)
    for slot, row in enumerate(rows):
        # Each row has an ε of its own, which also keeps the simplex method from cycling.
        epsilon = EPSILON * (1 + row * 0.6180339887498949 % 1)
        limits[slot], loosened[slot] = program.limits[row], program.limits[row] + epsilon
        costs[slot] = program.penalty if program.required[row] else 0.0
        costs[LEEWAY * size + slot], uppers[LEEWAY * size + slot] = -centre[row], 2 * epsilon
        for role in range(3):
            states[role * size + slot] = solution.row_states[row, role]
        if program.caps[row] < np.inf:
            costs[EXCESS * size + slot] = program.caps[row]
        else:
            uppers[EXCESS * size + slot], states[EXCESS * size + slot] = 0.0, AT_ZERO
    for slot, column in enumerate(columns):
        costs[first + slot] = program.costs[column]
        states[first + slot] = solution.column_states[column]
    inverse, basis, values, feasible = restore_basis(matrix, uppers, loosened, states)
    if not feasible:
        for variable in range(count):
            is_leeway = variable // size == LEEWAY and limits[variable % size] > 0
            states[variable] = AT_UPPER if is_leeway else AT_ZERO
        inverse, basis, values, _ = restore_basis(matrix, uppers, loosened, states)
    duals, optimal = minimise(matrix, costs, uppers, states, inverse, basis, values)
    if not optimal:
        return False
    for slot, column in enumerate(columns):
        solution.weights[column], solution.column_states[column] = 0.0, states[first + slot]
    for slot, row in enumerate(rows):
        solution.prices[row] = -duals[slot] if program.required[row] else max(0.0, -duals[slot])
        for role in range(3):
            solution.row_states[row, role] = states[role * size + slot]
        if basis[slot] >= first:  # the weights are those of the same basis without ε
            weight = dot(inverse[slot], limits)
            weight = 0.0 if weight < 1e-9 else 1.0 if weight > 1 - 1e-9 else weight
            solution.weights[columns[basis[slot] - first]] = weight
    return True


@inner_kernel
def _local_matrix(whole: Matrix, rows: Ints, columns: Ints, slots: Ints) -> Matrix:
    """Return a block's columns, after those of all slacks, all leeways and all excesses."""
    size, first = len(rows), 3 * len(rows)
    starts = np.arange(first + len(columns) + 1)
    for slot, column in enumerate(columns):
        length = whole.starts[column + 1] - whole.starts[column]
        starts[first + slot + 1] = starts[first + slot] + length
    local, values = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    for entry in range(first):
        slots[rows[entry % size]] = local[entry] = entry % size
        values[entry] = -1.0 if entry // size == EXCESS else 1.0
    entry = first
    for column in columns:
        for at in range(whole.starts[column], whole.starts[column + 1]):
            local[entry], values[entry] = slots[whole.rows[at]], whole.values[at]
            entry += 1
    return Matrix(starts, local, values)
