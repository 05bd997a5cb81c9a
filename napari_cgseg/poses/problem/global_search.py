"""The compiled search for the cheapest global pose through a key-point.

With the anchor fixed, its φ become unary terms and the paper's neck-augmented tree is a tree
again, so one dynamic program is exact. Pairs of parts outside the tree, and triples, are bounded
from below by unary terms; wherever the program's answer costs more than that bound, the search
branches on one of its key-points.
"""

import numpy as np

from napari_cgseg.jit import inner_kernel, kernel, leaf_kernel
from napari_cgseg.poses.problem.part_graph import Forest, Tables, entry_of, forest_of
from napari_cgseg.solver.arrays import Bools, Floats, Ints


@kernel
def search_poses(
    anchors: Ints,
    tables: Tables,
    leading: Ints,
    unary: Floats,
    zones: Ints,
    tied: Bools,
    triples: Ints,
    triple_prices: Floats,
    ceiling: float,
    effort: int,
    halt: Ints,
) -> tuple[Ints, Floats, int]:
    """Search each anchor for its cheapest pose below ``ceiling``; everything is in labels.

    Anchors come in the order of their parts in ``leading``. Returns the label of every part in
    each pose found, a lower bound on each anchor's minimum, and the number of searches cut short.
    """
    first, parts = tables.first, len(tables.first) - 1
    poses = np.empty((len(anchors), parts), np.int64)
    bounds = np.full(len(anchors), -np.inf)
    costs = np.empty((parts + 1, len(unary)))  # by depth; infinite for a label that is ruled out
    pulls, linear = np.empty(len(unary)), np.empty(len(unary))
    found = unfinished = rank = 0
    for index in range(len(anchors)):
        anchor = anchors[index]
        if halt[0]:
            unfinished += 1
            continue
        own = tables.part_of[anchor]
        if index == 0 or own != leading[rank]:
            while own != leading[rank]:
                rank += 1
            forest = forest_of(tables, leading[: rank + 1])
            for label in range(len(unary)):
                # A label that a rule ties to another cannot be dropped, whatever it costs.
                pulls[label], linear[label] = -np.inf if tied[label] else 0.0, unary[label]
                for part in forest.order:
                    pulls[label] += tables.pulls[label, part]
                for part in forest.absent:  # the tie may be to a key-point of that part
                    if tables.table_at[part, tables.part_of[label]] >= 0:
                        linear[label] += _phi(tables, first[part], label)
        for label in range(len(unary)):
            costs[0, label] = 0.0 if label == first[tables.part_of[label]] != first[own] else np.inf
        costs[0, anchor] = linear[anchor] if zones[anchor] >= 0 else np.inf
        for part in range(parts):
            if tables.table_at[own, part] >= 0:
                costs[0, first[part]] += _phi(tables, anchor, first[part])
        for part in forest.order:
            for label in range(first[part] + 1, first[part + 1]):
                cost = linear[label]
                if tables.table_at[own, part] >= 0:
                    cost += _phi(tables, anchor, label)
                if zones[label] == zones[anchor] and cost + pulls[label] < 0:
                    costs[0, label] = cost
        best, bounds[index], finished = _branch(
            tables, forest, costs, triples, triple_prices, ceiling, effort, halt, poses[found]
        )
        found += best < ceiling
        unfinished += not finished
    return poses[:found], bounds, unfinished


@leaf_kernel
def _phi(tables: Tables, a: int, b: int) -> float:
    return tables.values[entry_of(tables, a, b)]


@inner_kernel
def _branch(
    tables: Tables,
    forest: Forest,
    costs: Floats,
    triples: Ints,
    triple_prices: Floats,
    ceiling: float,
    effort: int,
    halt: Ints,
    best: Ints,
) -> tuple[float, float, bool]:
    """Return the cost of the pose left in ``best``, a lower bound, and whether the search ended."""
    first, parts, labels = tables.first, len(best), costs.shape[1]
    live, ends = np.empty(labels, np.int64), np.empty(parts, np.int64)
    relaxed, pose = np.empty(labels), np.empty(parts, np.int64)
    # Row s holds the messages from part s to the labels of the other parts.
    messages = np.zeros((parts if forest.loose else 0, labels))
    waiting, spare = np.empty(parts + 1), np.empty(labels)
    floor, depth = np.inf, 0
    while depth >= 0:
        here = costs[depth]
        _list_live(first, here, live, ends)
        if forest.loose:
            _pass_messages(tables, forest, here, live, ends, messages, relaxed, spare)
        for label in range(labels):
            relaxed[label] = here[label]
        for edge in range(forest.loose):
            for side in range(2):
                part = forest.edges[edge, side]
                for label in live[first[part] : ends[part]]:
                    relaxed[label] += messages[forest.edges[edge, 1 - side], label]
        bound = _relax_triples(tables, triples, triple_prices, here, ends, relaxed)
        bound += _best_in_tree(tables, forest, live, ends, relaxed, pose)
        for edge in range(len(forest.edges)):
            r, s = forest.edges[edge, 0], forest.edges[edge, 1]
            effort -= (ends[r] - first[r]) * (ends[s] - first[s]) + 16
        effort -= labels
        part = -1
        if bound < ceiling:
            cost, part = _audit(
                tables, forest, triples, triple_prices, here, ends, messages, pose, spare
            )
            if cost < ceiling:
                ceiling = cost
                for other in range(parts):
                    best[other] = pose[other]
        if part < 0 or bound >= ceiling:
            floor = min(floor, bound)
            depth -= 1
            continue
        waiting[depth] = bound
        if effort < 0 or halt[0]:
            for level in range(depth + 1):
                floor = min(floor, waiting[level])
            return ceiling, floor, False
        # Below, the part has this label; back at this depth, it has any other.
        for label in range(labels):
            rival = tables.part_of[label] == part and label != pose[part]
            costs[depth + 1, label] = np.inf if rival else here[label]
        here[pose[part]] = np.inf
        depth += 1
    return ceiling, floor, True


@leaf_kernel
def _list_live(first: Ints, costs: Floats, live: Ints, ends: Ints) -> None:
    """List the labels that are still possible: part r's are ``live[first[r]:ends[r]]``."""
    for part in range(len(ends)):
        ends[part] = first[part]
        for label in range(first[part], first[part + 1]):
            if costs[label] < np.inf:
                live[ends[part]] = label
                ends[part] += 1


@leaf_kernel
def _pass_messages(
    tables: Tables,
    forest: Forest,
    costs: Floats,
    live: Ints,
    ends: Ints,
    messages: Floats,
    beliefs: Floats,
    share: Floats,
) -> None:
    """Move each table's cost onto its labels, so that ``m[a] + m[b] ≤ φ[a, b]`` throughout.

    This is one sweep of block ascent on the dual of the local polytope. Any such messages give a
    valid bound; good ones give a nearly tight one.
    """
    first, values = tables.first, tables.values
    for label in range(len(costs)):
        beliefs[label] = costs[label]
        for part in range(len(messages)):
            beliefs[label] += messages[part, label]
    for edge in range(len(forest.edges)):
        for side in range(2):
            r, s = forest.edges[edge, side], forest.edges[edge, 1 - side]
            for a in live[first[r] : ends[r]]:
                beliefs[a] -= messages[s, a]
                share[a] = 0.0
        for turn in range(3):
            r, s = forest.edges[edge, turn % 2], forest.edges[edge, 1 - turn % 2]
            for a in live[first[r] : ends[r]]:
                row = tables.table_at[r, s] + (a - first[r]) * (first[s + 1] - first[s]) - first[s]
                least = np.inf
                for at in range(first[s], ends[s]):
                    b = live[at]
                    value = values[row + b] + beliefs[b] - share[b]
                    if value < least:
                        least = value
                share[a] = (least + beliefs[a]) * (1.0 if turn else 0.5)
        for side in range(2):
            r, s = forest.edges[edge, side], forest.edges[edge, 1 - side]
            for a in live[first[r] : ends[r]]:
                messages[s, a] = share[a] - beliefs[a] if share[a] < np.inf else 0.0
                beliefs[a] = share[a]
                if share[a] == np.inf:
                    costs[a] = np.inf


@leaf_kernel
def _relax_triples(
    tables: Tables, triples: Ints, prices: Floats, costs: Floats, ends: Ints, relaxed: Floats
) -> float:
    """Charge the κ that is certain, and share it among the open members where one is certain."""
    certain_cost = 0.0
    for triple in range(len(triples)):
        certain = possible = 0
        for label in triples[triple]:
            if costs[label] < np.inf:
                alone = ends[tables.part_of[label]] - tables.first[tables.part_of[label]] == 1
                certain += alone
                possible += not alone
        if certain >= 2:
            certain_cost += prices[triple]
        elif certain:
            for label in triples[triple]:
                if ends[tables.part_of[label]] - tables.first[tables.part_of[label]] > 1:
                    relaxed[label] += prices[triple] / max(possible, 1)
    return certain_cost


@leaf_kernel
def _best_in_tree(
    tables: Tables, forest: Forest, live: Ints, ends: Ints, costs: Floats, pose: Ints
) -> float:
    """The dynamic program: fold each part into its parent, then read off the labels."""
    first, values = tables.first, tables.values
    for step in range(len(forest.order) - 1, -1, -1):
        s = forest.order[step]
        r = forest.parents[s]
        for a in live[first[r] : ends[r]] if r >= 0 else live[:0]:
            row = tables.table_at[r, s] + (a - first[r]) * (first[s + 1] - first[s]) - first[s]
            least = np.inf
            for at in range(first[s], ends[s]):
                least = min(least, values[row + live[at]] + costs[live[at]])
            costs[a] += least
    total = 0.0
    for part in range(len(pose)):
        if forest.parents[part] < 0:
            least, pose[part] = np.inf, first[part]
            for label in live[first[part] : ends[part]]:
                if costs[label] < least:
                    least, pose[part] = costs[label], label
            total += least
    for part in forest.order:
        if forest.parents[part] >= 0:
            least, pose[part] = np.inf, first[part]
            for label in live[first[part] : ends[part]]:
                cost = costs[label] + _phi(tables, pose[forest.parents[part]], label)
                if cost < least:
                    least, pose[part] = cost, label
    return total


@leaf_kernel
def _audit(
    tables: Tables,
    forest: Forest,
    triples: Ints,
    prices: Floats,
    costs: Floats,
    ends: Ints,
    messages: Floats,
    pose: Ints,
    missed: Floats,
) -> tuple[float, int]:
    """Return a pose's true cost, and the open part that the bound is most wrong about, or -1."""
    total = 0.0
    for part, label in enumerate(pose):
        total, missed[part] = total + costs[label], 0.0
    for edge in range(len(forest.edges)):
        r, s = forest.edges[edge, 0], forest.edges[edge, 1]
        phi = _phi(tables, pose[r], pose[s])
        total += phi
        if edge < forest.loose:
            missed[r] += phi - messages[s, pose[r]] - messages[r, pose[s]]
            missed[s] += phi - messages[s, pose[r]] - messages[r, pose[s]]
    for triple in range(len(triples)):
        held = 0
        for label in triples[triple]:
            held += pose[tables.part_of[label]] == label
        if held >= 2:
            total += prices[triple]
            for label in triples[triple]:
                missed[tables.part_of[label]] += prices[triple]
    worst, part = 1e-14 * abs(total) if total < np.inf else 0.0, -1
    for other in range(len(pose)):
        if missed[other] > worst and ends[other] - tables.first[other] > 1:
            worst, part = missed[other], other
    return total, part
