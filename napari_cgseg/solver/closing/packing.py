"""Exact set packing, block by block, by dynamic programming on reduced costs.

Where m_V cuts through a cell, the LP is weak and HiGHS needs seconds for a dozen superpixels. Here
the elements are put in order, and the first one that is open is covered with each of its columns
or left out. Partial solutions that cover the same elements are one state, and a state is dropped
once its reduced costs alone reach the excess that is to be beaten.
"""

from typing import NamedTuple

import numpy as np

from napari_cgseg.jit import inner_kernel, kernel
from napari_cgseg.solver.arrays import Bools, Floats, Ints, bucketed, entries_of, starts_of
from napari_cgseg.solver.problem.formulation import Listed

MOST_ELEMENTS = 1000
BITS = 62
"""Elements to a word of a mask."""
EFFORT_A_STATE = 30
FIRST_STATES = 64
"""The room for states, which grows sixteenfold whenever it runs out."""


class Choices(NamedTuple):
    """Columns in rising order of reduced cost, with one for leaving each optional element out."""

    starts: Ints
    members: Ints
    reduced: Floats
    """Not negative. The sum for a solution is at most its excess."""
    costs: Floats
    """The sum for a solution, plus its block's base, is its excess."""


def choices_of(
    listed: Listed, blocks: Ints, ceilings: Floats, wanted: Bools, prices: Floats, required: Bools
) -> tuple[Choices, Ints]:
    """Cut columns into their pieces in the wanted blocks; also return each one's column, or -1.

    The pieces of a column share its reduced cost in proportion to their blocks' ceilings.
    """
    columns, size = listed.columns, len(blocks)
    keys = columns.owners * size + blocks[columns.members]
    order = keys.argsort(kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sources, piece_blocks = np.divmod(keys[order[firsts]], size)
    totals = np.bincount(sources, ceilings[piece_blocks], len(columns))
    kept = wanted[piece_blocks].nonzero()[0]
    starts, entries = entries_of(np.append(firsts, len(keys)), kept)
    sources = sources[kept]
    shares = ceilings[piece_blocks[kept]] / totals[sources]
    whole = listed.reduced[sources]
    # Any of a column's κ may be for a triple of the piece's block.
    costs = listed.plain[sources] - (1 - shares) * whole
    optional = (wanted[blocks] & ~required[:size]).nonzero()[0]
    reduced = np.concatenate([np.maximum(shares * whole, 0.0), prices[optional]])
    members = np.concatenate([columns.members[order[entries]], optional])
    sizes = np.concatenate([np.diff(starts), np.ones(len(optional), np.int64)])
    order = reduced.argsort(kind="stable")
    starts, entries = entries_of(starts_of(sizes), order)
    costs = np.concatenate([costs, prices[optional]])
    sources = np.concatenate([sources, np.full(len(optional), -1)])
    return Choices(starts, members[entries], reduced[order], costs[order]), sources[order]


@kernel
def pack_blocks(
    choices: Choices, blocks: Ints, bases: Floats, excess: Floats, effort: int, halt: Ints
) -> tuple[Bools, Floats]:
    """Search each block of positive ``excess`` for a solution with less.

    Returns the columns of those that were found, and each block's least excess: as given if
    none has less, and -inf if the search was cut short.
    """
    size, count = len(blocks), len(choices.costs)
    column_blocks, slots = np.empty(count, np.int64), np.empty(size, np.int64)
    for column in range(count):
        column_blocks[column] = blocks[choices.members[choices.starts[column]]]
    element_starts, element_order = bucketed(blocks, size)
    column_starts, column_order = bucketed(column_blocks, size)
    chosen, least = np.zeros(count, np.bool_), excess.copy()
    for block in range(size):
        if excess[block] <= 0:
            continue
        elements = element_order[element_starts[block] : element_starts[block + 1]]
        columns = column_order[column_starts[block] : column_starts[block + 1]]
        least[block], room, left = -np.inf, FIRST_STATES, effort
        if len(elements) > MOST_ELEMENTS:
            continue
        _put_in_order(choices, elements, columns, slots)
        while least[block] == -np.inf and left > 0 and not halt[0]:
            least[block], left = _search(
                choices, columns, slots, len(elements), bases[block], excess[block],
                room, left, halt, chosen,
            )  # fmt: skip
            room = min(16 * room, effort // EFFORT_A_STATE + FIRST_STATES)
    return chosen, least


@inner_kernel
def _put_in_order(choices: Choices, elements: Ints, columns: Ints, slots: Ints) -> None:
    """Number the elements so that few later ones share a column with earlier ones."""
    size = len(elements)
    for slot, element in enumerate(elements):
        slots[element] = slot
    adjacent, fresh = np.zeros((size, size), np.bool_), np.zeros(size, np.int64)
    for column in columns:
        members = choices.members[choices.starts[column] : choices.starts[column + 1]]
        for first in members:
            for second in members:
                fresh[slots[first]] += not adjacent[slots[first], slots[second]]
                adjacent[slots[first], slots[second]] = True
    # The next element is the one with the fewest neighbours that no earlier element has.
    met, placed = np.full(size, size), np.zeros(size, np.bool_)
    for step in range(size):
        best, lowest = 0, np.inf
        for slot in range(size):
            score = (met[slot] == size) * size + fresh[slot] + met[slot] / (size + 1)
            if not placed[slot] and score < lowest:
                best, lowest = slot, score
        placed[best], slots[elements[best]] = True, step
        for slot in range(size):
            if adjacent[best, slot] and met[slot] == size:
                met[slot] = step
                for other in range(size):
                    fresh[other] -= adjacent[slot, other]


@inner_kernel
def _search(
    choices: Choices,
    columns: Ints,
    slots: Ints,
    size: int,
    base: float,
    best: float,
    room: int,
    effort: int,
    halt: Ints,
    chosen: Bools,
) -> tuple[float, int]:
    """Return the least excess, or -inf if the room or the effort ran out, and the effort left."""
    words = size // BITS + 1
    lowest = np.full(len(columns), size)
    for index, column in enumerate(columns):
        for member in choices.members[choices.starts[column] : choices.starts[column + 1]]:
            lowest[index] = min(lowest[index], slots[member])
    starts, order = bucketed(lowest, size)
    masks, reduced = np.zeros((len(columns), words), np.int64), np.empty(len(columns))
    for at, index in enumerate(order):
        column = columns[index]
        reduced[at] = choices.reduced[column]
        for member in choices.members[choices.starts[column] : choices.starts[column + 1]]:
            masks[at, slots[member] // BITS] |= 1 << slots[member] % BITS
    # By state: what it covers, its cost and reduced cost, how it was reached, and the next state
    # with the same first open element and with the same hash.
    covered, costs, bounds = np.empty((room, words), np.int64), np.empty(room), np.empty(room)
    parent, via, next_open, next_hashed = np.empty((4, room), np.int64)
    first_open, first_hashed = np.full(size + 1, -1), np.full(room, -1)
    for word in range(words):
        covered[0, word] = 0
    costs[0], bounds[0], next_open[0], first_open[0], states = base, 0.0, -1, 0, 1
    ceiling = best
    for element in range(size):
        state, low = first_open[element], element // BITS
        while state >= 0:
            for at in range(starts[element], starts[element + 1]):
                if bounds[state] + reduced[at] >= ceiling:
                    break
                effort -= 1
                word = low
                while word < words and not masks[at, word] & covered[state, word]:
                    word += 1
                if word < words:
                    continue
                effort -= EFFORT_A_STATE + 2 * words
                if states == room:
                    return -np.inf, effort
                mixed = 0
                for word in range(words):
                    covered[states, word] = covered[state, word] | masks[at, word]
                    mixed = (mixed + covered[states, word]) * 0x1E3779B97F4A7C15
                    mixed ^= mixed >> 31
                bucket = (mixed & 0xFFFFFFFFFFFF) % room
                target = first_hashed[bucket]
                while target >= 0:
                    word = 0
                    while word < words and covered[target, word] == covered[states, word]:
                        word += 1
                    if word == words:
                        break
                    target = next_hashed[target]
                if target < 0:
                    target, states, following = states, states + 1, element
                    while covered[target, following // BITS] >> following % BITS & 1:
                        following += 1
                    next_hashed[target], first_hashed[bucket] = first_hashed[bucket], target
                    next_open[target], first_open[following] = first_open[following], target
                    costs[target] = bounds[target] = np.inf
                column = columns[order[at]]
                bounds[target] = min(bounds[target], bounds[state] + reduced[at])
                if costs[state] + choices.costs[column] < costs[target]:
                    costs[target] = costs[state] + choices.costs[column]
                    parent[target], via[target] = state, column
                    if target == first_open[size]:
                        ceiling = min(ceiling, costs[target])
            if effort < 0 or halt[0]:
                return -np.inf, effort
            state = next_open[state]
    state = first_open[size] if ceiling < best else 0
    while state > 0:
        chosen[via[state]], state = True, parent[state]
    return ceiling, effort
