"""How cells moved between two frames: the stage's shift, and the flow of the colony.

Neighbours in a colony move together, so a match is believed when the neighbours have matches
with about the same displacement. Lengths are in diameters.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_cgseg.jit import kernel, leaf_kernel
from napari_cgseg.tracks.cells.likeness import Likeness
from napari_cgseg.tracks.cells.shapes import Shapes

LONGEST_JUMP = 8.0
_BIN = 0.25
_VOTERS = 300
_NEAREST = 36
_OPTIONS = 14
_NEIGHBOURS = 8
_FARTHEST = 3.6  # that a cell may move against the stage
_UNMATCHED = 2e-5  # the weight of having no match; a perfect one that stays in place has 1
_ROUNDS, _QUICK_ROUNDS = 14, 3
_SLACK, _SLACK_A_DIAMETER = 0.16, 0.11  # by how much the moves of two neighbours may differ


class Motion(NamedTuple):
    """The stage's shift, and for each earlier cell its possible matches, the likeliest first."""

    shift: np.ndarray
    matches: np.ndarray
    beliefs: np.ndarray
    likeness: Likeness


class Flow(NamedTuple):
    """At some points: the expected move, how far the neighbours' moves scatter around it, the
    weight of the matches behind it, and the moves of the three nearest matched cells."""

    move: np.ndarray
    scatter: np.ndarray
    support: np.ndarray
    nearest: np.ndarray


def find_motion(before: Shapes, after: Shapes) -> Motion:
    """Match the cells of two frames."""
    still = np.zeros(before.centre.shape[1])
    if not len(before.radius) or not len(after.radius):
        return Motion(
            still,
            np.zeros((len(before.radius), 1), int),
            np.zeros((len(before.radius), 1)),
            Likeness(),
        )
    shift = _vote(before, after)
    rough, evidence = _match(before, after, shift, Likeness(), _QUICK_ROUNDS)
    if np.linalg.norm(shift) > 0.6:
        # A crowded colony looks much like itself when moved by one cell.
        steady, steady_evidence = _match(before, after, still, Likeness(), _QUICK_ROUNDS)
        rough = rough if evidence > steady_evidence + 2 else steady
    return _match(before, after, rough.shift, rough.likeness, _ROUNDS)[0]


def flow_at(
    points: Shapes, matched: Shapes, moves: np.ndarray, weights: np.ndarray, shift: np.ndarray
) -> Flow:
    """Interpolate the ``moves`` of ``matched`` cells linearly, leaving out a cell's own move."""
    count, ndim = points.centre.shape
    if not len(weights) or not count:
        return Flow(
            np.tile(shift, (count, 1)),
            np.full(count, 0.3),
            np.zeros(count),
            np.tile(shift, (count, 3, 1)),
        )
    distance, near = KDTree(matched.centre).query(points.centre, list(range(1, 12)))
    near = np.minimum(near, len(weights) - 1)
    own = distance < 0.6 * matched.radius[near]
    weight = (
        weights[near] * ~own * (np.exp(-0.5 * np.square(distance / 0.9)) + 0.02 / (1 + distance**2))
    )
    design = np.concatenate(
        [np.ones((*near.shape, 1)), matched.centre[near] - points.centre[:, None]], axis=2
    )
    observed, ridge = moves[near] - shift, np.diag([0.003, *[0.25] * ndim])
    robust = weight
    for _ in range(2):
        weighted = (design * robust[..., None]).transpose(0, 2, 1)
        fit = np.linalg.solve(weighted @ design + ridge, weighted @ observed)
        errors = np.square(observed - design @ fit).sum(axis=2)
        scatter = ((weight * errors).sum(axis=1) + 1e-5) / (weight.sum(axis=1) + 1e-3)
        robust = weight / (1 + errors / (2 * scatter[:, None] + 1e-3))
    others = np.take_along_axis(near, np.argsort(own, axis=1, kind="stable")[:, :3], axis=1)
    return Flow(shift + fit[:, 0], np.sqrt(scatter), weight.sum(axis=1), moves[others])


def _vote(before: Shapes, after: Shapes) -> np.ndarray:
    """Return the shift that the most pairs of like cells agree on."""
    voters = before.only(np.arange(0, len(before.radius), -(-len(before.radius) // _VOTERS)))
    half, ndim = round(LONGEST_JUMP / _BIN), before.centre.shape[1]
    votes = np.zeros((2 * half + 1,) * ndim)
    _cast(*voters[:3], *after[:3], half, votes.reshape(-1))
    votes = ndimage.gaussian_filter(votes, 0.9, mode="constant")
    return (
        (np.array(np.unravel_index(votes.argmax(), votes.shape)) - half) * _BIN * bool(votes.any())
    )


@kernel
def _cast(
    centre: np.ndarray,
    radius: np.ndarray,
    form: np.ndarray,
    next_centre: np.ndarray,
    next_radius: np.ndarray,
    next_form: np.ndarray,
    half: int,
    votes: np.ndarray,
) -> None:
    """Each cell votes for the shift to each later one, by how alike they are in size and form."""
    ndim = centre.shape[1]
    bins, weights = np.empty(len(next_radius), np.int64), np.empty(len(next_radius))
    for cell in range(len(radius)):
        small, count = max(0.5 - radius[cell], 0.0), 0
        for other in range(len(next_radius)):
            place, unlike, whole = 0, 0.0, 0.0
            for a in range(ndim):
                along = round((next_centre[other, a] - centre[cell, a]) / _BIN)
                place = (
                    -1 if place < 0 or abs(along) > half else place * (2 * half + 1) + along + half
                )
                for b in range(ndim):
                    unlike += (next_form[other, a, b] - form[cell, a, b]) ** 2
                    whole += form[cell, a, b] ** 2
            if place >= 0:
                size = (next_radius[other] - radius[cell] - 0.006 - 0.06 * small) / (
                    0.016 + 0.05 * small
                )
                weights[count] = (1 + size**2 / 3) ** -2 / (
                    1 + unlike / whole * radius[cell] ** 2 / 0.009
                )
                bins[count] = place
                count += 1
        share = 1 / np.sqrt(weights[:count].sum() + 1)  # an unusual cell says more
        for index in range(count):
            votes[bins[index]] += weights[index] * share


def _match(
    before: Shapes, after: Shapes, shift: np.ndarray, likeness: Likeness, rounds: int
) -> tuple[Motion, float]:
    """Return the matches around one shift, and how well they explain the frames."""
    rows = np.arange(len(before.radius))
    ranks = list(range(1, min(len(after.radius), _NEAREST if rounds == _ROUNDS else _OPTIONS) + 1))
    distance, options = KDTree(after.centre).query(before.centre + shift, ranks)
    prior = likeness.weights(before.only(rows[:, None]), after.only(options))
    prior *= (distance < _FARTHEST) / (1 + np.square(distance / 0.6)) ** (2 / 3)
    best = rows[:, None], np.argsort(-prior, axis=1, kind="stable")[:, :_OPTIONS]
    prior, options = prior[best], options[best]
    moves = after.centre[options] - before.centre[:, None]
    ranks = list(range(1, min(len(rows), _NEIGHBOURS + 1) + 1))
    apart, neighbours = KDTree(before.centre).query(before.centre, ranks)
    beliefs = prior / (prior.sum(axis=1, keepdims=True) + _UNMATCHED)
    moves = np.ascontiguousarray(moves.transpose(0, 2, 1))
    evidence = _agree(prior, options, moves, neighbours, apart, beliefs, rounds)
    best = rows[:, None], np.argsort(-beliefs, axis=1, kind="stable")
    options, beliefs = options[best], beliefs[best]
    sure = beliefs[:, 0] > 0.6
    pairs = before.only(sure), after.only(options[sure, 0])
    if sure.any():
        shift = np.median(pairs[1].centre - pairs[0].centre, axis=0)
    return Motion(shift, options, beliefs, Likeness.of(*pairs)), evidence


@kernel
def _agree(
    prior: np.ndarray,
    options: np.ndarray,
    moves: np.ndarray,
    neighbours: np.ndarray,
    apart: np.ndarray,
    beliefs: np.ndarray,
    rounds: int,
) -> float:
    """Update ``beliefs`` by the neighbours' and by the rule that a target is matched once."""
    count, width = prior.shape
    claims, claimed = np.zeros((count, width)), np.ones(options.max() + 1)
    scores, support, errors, evidence = np.empty(width), np.empty(width), np.empty(width), 0.0
    for step in range(rounds):
        evidence, sharpness = 0.0, min(0.35 + 0.1 * step, 1.0)
        for turn in range(count):
            cell = turn if step % 2 else count - 1 - turn
            _ask_neighbours(cell, moves, neighbours, apart, beliefs, scores, support, errors)
            total = _UNMATCHED
            for ours in range(width):
                support[ours] = prior[cell, ours] * scores[ours] ** sharpness
                rivals = max(claimed[options[cell, ours]] - claims[cell, ours], 1.0)
                scores[ours] = support[ours] / rivals
                total += scores[ours]
            evidence += np.log(total / _UNMATCHED)
            for ours in range(width):
                beliefs[cell, ours] = scores[ours] / total
                claim = support[ours] / max(total - scores[ours], _UNMATCHED)
                claim = min(0.5 * (claim + claims[cell, ours]), 3.0**step)
                claimed[options[cell, ours]] += claim - claims[cell, ours]
                claims[cell, ours] = claim
    return evidence


@leaf_kernel
def _ask_neighbours(
    cell: int,
    moves: np.ndarray,
    neighbours: np.ndarray,
    apart: np.ndarray,
    beliefs: np.ndarray,
    scores: np.ndarray,
    support: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Set ``scores`` to how well each of a cell's moves agrees with its neighbours' beliefs."""
    width = len(scores)
    for ours in range(width):
        scores[ours] = 1.0
    for rank in range(1, neighbours.shape[1]):
        other, believed = neighbours[cell, rank], 0.0
        slack = 2 * (_SLACK + _SLACK_A_DIAMETER * apart[cell, rank]) ** 2
        for theirs in range(width):
            believed += beliefs[other, theirs]
        unmatched = 1.0 - believed
        for ours in range(width):
            support[ours] = 0.012 + 0.25 * unmatched
        for theirs in range(width):
            belief = beliefs[other, theirs]
            if belief > 0.01:
                for ours in range(width):
                    errors[ours] = slack
                for axis in range(moves.shape[1]):
                    move = moves[other, axis, theirs]
                    for ours in range(width):
                        errors[ours] += (moves[cell, axis, ours] - move) ** 2
                for ours in range(width):
                    support[ours] += belief * (slack / errors[ours]) ** 2
        scale = 1 / (0.28 * unmatched + 0.3 * (1 - unmatched))
        for ours in range(width):
            scores[ours] *= support[ours] * scale
