"""The strongest other exact method, as a baseline: pruned enumeration, then HiGHS.

It lists every cell that gains, but for those in which a member other than the centroid is better
off left out or alone: θ + Σφ ≥ min(0, offset + θ). One LP takes them all, and each connected block
that it leaves fractional is an integer program. The listing is compiled.
"""

import time

import highspy
import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from napari_cgseg import CellProblem
from napari_cgseg.jit import kernel
from napari_cgseg.solver.master.highs import new_highs
from napari_cgseg.solver.problem.neighbours import graph_of

MOST_COLUMNS = 300_000
MOST_STEPS = 20_000_000
"""It gives up beyond either."""


def enumerated_optimum(problem: CellProblem, seconds: float) -> float | None:
    """Return the optimum, or None if the list is too long or the time runs out."""
    deadline = time.perf_counter() + seconds
    listed = list_cells(problem)
    if listed is None:
        return None
    matrix, costs = listed
    weights = _pack(matrix, costs, deadline, whole=False) if len(costs) else costs
    if weights is None:
        return None
    fractional = np.abs(weights - np.round(weights)) > 1e-6
    if fractional.any():
        blocks = connected_components(matrix @ matrix.T)[1][matrix.indices[matrix.indptr[:-1]]]
        for block in np.unique(blocks[fractional]):
            inside = np.flatnonzero(blocks == block)
            part = matrix[:, inside]
            chosen = _pack(part[np.unique(part.indices)], costs[inside], deadline, whole=True)
            if chosen is None:
                return None
            weights[inside] = chosen
    return float(costs @ np.round(weights))


def list_cells(problem: CellProblem) -> tuple[csc_array, np.ndarray] | None:
    """Return the cells as the columns of a matrix, and their costs."""
    size = problem.size
    near = KDTree(problem.positions).query_pairs(problem.max_radius + 5e-10, output_type="ndarray")
    graphs = graph_of(size, near), graph_of(size, problem.pairs, problem.phi)
    limits = problem.max_area, problem.offset
    starts, members, costs, finished = _list(*graphs, problem.theta, problem.areas, *limits)
    if not finished:
        return None
    return csc_array((np.ones(len(members)), members, starts), (size, len(costs))), costs


@kernel
def _list(reach, phi, theta, areas, max_area, offset):
    starts, members, costs, seen, steps = [0], [0][:0], [0.0][:0], {0}, 0
    keys = np.array([hash((d + 1) ** 3 * 0.7390851332151607) >> 8 for d in range(len(theta))])
    slot = np.full(len(theta), -1)
    for anchor in range(len(theta)):
        others = reach.neighbours[reach.starts[anchor] : reach.starts[anchor + 1]]
        near = np.append(anchor, others[areas[others] + areas[anchor] <= max_area])
        slot[near] = np.arange(len(near))
        pair = np.zeros((len(near), len(near)))
        for row, element in enumerate(near):
            for at in range(phi.starts[element], phi.starts[element + 1]):
                if slot[phi.neighbours[at]] >= 0:
                    pair[row, slot[phi.neighbours[at]]] = phi.weights[at]
        slot[near] = -1
        most = np.minimum(-theta[near], offset)  # a member's Σφ must stay below this
        first = np.zeros(1, np.int64), np.arange(1, len(near)), offset + theta[anchor]
        stack = [(*first, max_area - areas[anchor], True)]
        while stack and areas[anchor] <= max_area:
            taken, free, cost, room, is_new = stack.pop()
            steps += len(free) + 1
            if steps > MOST_STEPS or len(costs) > MOST_COLUMNS:
                return np.array(starts), np.array(members), np.array(costs), False
            sums, pulls = _sums(pair, taken, free)
            key = keys[near[taken]].sum()
            if is_new and cost < 0 and key not in seen and (sums < most)[taken[1:]].all():
                seen.add(key)
                members.extend(near[taken])
                starts.append(len(members))
                costs.append(cost)
            hopeful = sums + pulls < most
            free = free[hopeful[free] & (areas[near[free]] <= room)]
            gains = theta[near[free]] + sums[free] + pulls[free] / 2
            if len(free) and hopeful[taken[1:]].all() and cost + np.minimum(gains, 0).sum() < 0:
                node = free[np.argmin(gains)]
                rest, grown = free[free != node], cost + theta[near[node]] + sums[node]
                stack.append((taken, rest, cost, room, False))
                stack.append((np.append(taken, node), rest, grown, room - areas[near[node]], True))
    return np.array(starts), np.array(members), np.array(costs), True


@kernel
def _sums(pair, taken, free):
    """Return each superpixel's φ to those taken, and its negative φ to those still free."""
    sums, pulls = np.zeros(len(pair)), np.zeros(len(pair))
    for some in (taken, free):
        for row in some:
            for other in taken:
                sums[row] += pair[row, other]
            for other in free:
                pulls[row] += min(pair[row, other], 0.0)
    return sums, pulls


def _pack(matrix: csc_array, costs: np.ndarray, deadline: float, whole: bool) -> np.ndarray | None:
    highs = new_highs(
        time_limit=max(deadline - time.perf_counter(), 1e-3),
        presolve="on" if whole else "off",
    )
    rows, count = matrix.shape
    highs.addRows(rows, np.full(rows, -np.inf), np.ones(rows), 0, [], [], [])
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addCols(count, costs, np.zeros(count), np.ones(count), *entries)
    if whole:
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if solved else None
