"""The movie's program: choose candidates, links and divisions together.

A candidate is a cell or an individual that a frame might hold. With x for candidates and y for
links, it minimises their costs, and those of every track's start and end, subject to

    Σ x ≤ 1   over the candidates that use one element of a frame,
    Σ y ≤ x   over the links into a candidate, and over those out of it.

Its proof covers the candidates and links that it is given, and no others.
"""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count, islice
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from napari_cgseg.tracks.binary import Binary, solve_binary
from napari_cgseg.tracks.confidence import link_chances

WINDOW = 40
"""Frames that are solved at once. All but the last `LOOK_AHEAD` are then settled."""
LOOK_AHEAD = 8
PATIENCE = 30.0
"""Seconds for a window when no limit is given."""


@dataclass(frozen=True, eq=False)
class Step:
    """The candidates of one frame, and the links that end in it. Costs are negative log odds.

    Attributes
    ----------
    cost, appear, vanish : (n,) arrays
        Of choosing each candidate, and of a track's starting or ending with it. Nothing is paid
        to start in the movie's first frame or to end in its last.
    uses : (k, 2) array
        A candidate and an element of the frame that it uses.
    usual : (n,) bool array
        Candidates that can be chosen together, such as the frame's own optimum.
    required : (n,) bool array
        Those of them that must be chosen.
    links : (m, 4) array
        How many steps back the link starts, its candidate there, its candidate here, and -1.
        A division has a second candidate here in place of the -1: both start new tracks.
    link_cost : (m,) array
    """

    cost: np.ndarray
    appear: np.ndarray
    vanish: np.ndarray
    uses: np.ndarray
    usual: np.ndarray
    required: np.ndarray
    links: np.ndarray
    link_cost: np.ndarray


class Choice(NamedTuple):
    """The candidates chosen in one frame, in order. The other arrays have an entry for each.

    Tracks count from 0 in order of their start. ``parents`` holds the track that divided into a
    new one, or -1. ``confidence`` is the chance that the link or division into it is right, given
    the chosen candidates, and NaN where there is none.
    """

    candidates: np.ndarray
    tracks: np.ndarray
    parents: np.ndarray
    confidence: np.ndarray


@dataclass
class MovieSolver:
    """Solves a movie in overlapping windows, so that time and memory grow only with its length.

    Attributes
    ----------
    seconds
        The time limit of each window, after which its best answer so far is taken.
    most
        At most this many tracks run through any one frame of a window.
    reach
        The most steps that any link goes back.
    windows
        The status and bounds of each window so far.
    """

    seconds: float | None = None
    most: int | None = None
    reach: int = 16
    stop: Event | None = None
    window: int = WINDOW
    look_ahead: int = LOOK_AHEAD
    windows: list[dict[str, Any]] = field(default_factory=list)

    def solve(self, steps: Iterable[Step]) -> Iterator[Choice]:
        """Yield the choice of each frame, reading ``steps`` only a window ahead."""
        steps, numbers = iter(steps), count()
        waiting = list(islice(steps, self.window + 1))
        first = 0  # the frame of waiting[0]
        ends: dict[tuple[int, int], tuple[int, float]] = {}
        while waiting:
            is_last = len(waiting) <= self.window
            window = _Window(waiting[: self.window], first, ends)
            began = time.perf_counter()
            program = window.program(self.most)
            answer = solve_binary(program, window.greedy, self.seconds or PATIENCE, self.stop)
            spent = time.perf_counter() - began
            out_of_time = spent >= (self.seconds or PATIENCE)
            self.windows.append(
                {
                    "frames": [first, first + len(window.steps) - 1],
                    "status": "optimal"
                    if answer.is_optimal
                    else "time_limit"
                    if out_of_time
                    else "open",
                    "upper_bound": answer.upper_bound,
                    "lower_bound": answer.lower_bound,
                    "variables": len(program.costs),
                    "seconds": spent,
                }
            )
            settled = len(waiting) if is_last else self.window - self.look_ahead
            yield from window.settle(answer.chosen, settled, ends, numbers)
            first += settled
            ends = {key: end for key, end in ends.items() if key[0] >= first - self.reach}
            waiting = waiting[settled:] + list(islice(steps, settled))

    def report(self) -> dict[str, Any]:
        """Return the status, what the proof covers, and the bounds of the movie or its windows."""
        unproved = [each for each in self.windows if each["status"] != "optimal"]
        covers = "The proof covers the candidates and links that were listed"
        if len(self.windows) > 1:
            covers += ", in each window, given what was settled before it"
        report: dict[str, Any] = {
            "status": unproved[0]["status"] if unproved else "optimal",
            "covers": covers + ".",
            "seconds": sum(each["seconds"] for each in self.windows),
        }
        if len(self.windows) == 1:
            report |= {name: self.windows[0][name] for name in ("upper_bound", "lower_bound")}
        return report | {"windows": self.windows}

    def notes(self) -> list[str]:
        """Return a sentence for the user if some window was not proved."""
        spans = ["{} to {}".format(*w["frames"]) for w in self.windows if w["status"] != "optimal"]
        if not spans:
            return []
        why = (
            "ran out of time (--time-limit)"
            if self.report()["status"] == "time_limit"
            else "was not proved"
        )
        where = ", ".join(spans[:5]) + "…" * (len(spans) > 5)
        return [f"Linking {why} in frames {where}; its best answer is kept."]


class _Window:
    """Some steps as one program, after the ``ends`` of settled tracks, which links may continue.

    ``ends`` has the track and the cost of ending, by (frame, candidate). They are the first nodes.
    """

    def __init__(
        self, steps: list[Step], first: int, ends: dict[tuple[int, int], tuple[int, float]]
    ) -> None:
        self.steps, self._first, self._ends = steps, first, dict(ends)
        sizes, before = [len(step.cost) for step in steps], len(ends)
        self._starts = before + np.cumsum([0, *sizes])
        self._frame = np.append(
            [frame - first for frame, _ in ends], np.repeat(range(len(steps)), sizes)
        ).astype(int)

        def nodes(name: str, of_ends: Any) -> np.ndarray:
            return np.concatenate(
                [np.broadcast_to(of_ends, before), *(getattr(s, name) for s in steps)]
            )

        self._cost, self._usual, self._required = (
            nodes("cost", 0.0),
            nodes("usual", True),
            nodes("required", True),
        )
        self._appear = nodes("appear", 0.0) * (self._frame + first > 0)
        self._vanish = nodes("vanish", [cost for _, cost in ends.values()]) * (
            self._frame < len(steps) - 1
        )

        index = {key: node for node, key in enumerate(ends)}
        links = []
        for at, step in enumerate(steps):
            back, source, target, twin = step.links.T
            source_node = self._starts[np.maximum(at - back, 0)] + source
            for row in np.flatnonzero(back > at).tolist():
                source_node[row] = index.get((first + at - int(back[row]), int(source[row])), -1)
            here = self._starts[at]
            links.append(
                np.column_stack([source_node, here + target, np.where(twin < 0, -1, here + twin)])
            )
        source, target, twin = np.concatenate(links).T
        # A link saves the end of one track and the start of another; one that saves less than it
        # costs is in no optimum.
        cost = np.concatenate([step.link_cost for step in steps])
        if len(cost):
            cost = (
                cost
                - self._vanish[source]
                - self._appear[target]
                - self._appear[twin] * (twin >= 0)
            )
        kept = (source >= 0) & (cost < 0)
        self._source, self._target, self._twin, self._link_cost = (
            each[kept] for each in (source, target, twin, cost)
        )

    def program(self, most: int | None) -> Binary:
        """Variables: the nodes, then the links. Rows: ways in, ways out, elements, frames."""
        size, source, target, twin = len(self._cost), self._source, self._target, self._twin
        nodes, links = np.arange(size), size + np.arange(len(source))
        entries = [
            (nodes, nodes, -1.0),
            (size + nodes, nodes, -1.0),
            (target, links, 1.0),
            (twin[twin >= 0], links[twin >= 0], 1.0),
            (size + source, links, 1.0),
        ]
        limits = [np.zeros(2 * size)]
        for start, step in zip(self._starts, self.steps, strict=False):
            # An element that only one candidate uses needs no row.
            _, element, users = np.unique(step.uses[:, 1], return_inverse=True, return_counts=True)
            shared = users[element] > 1
            row = sum(map(len, limits)) + (np.cumsum(users > 1) - 1)[element]
            entries.append((row[shared], start + step.uses[shared, 0], 1.0))
            limits.append(np.ones(np.count_nonzero(users > 1)))
        if most is not None:
            top, inside = sum(len(each) for each in limits), self._frame >= 0
            entries.append((top + self._frame[inside], nodes[inside], 1.0))
            for skipped in range(
                1, int(np.max(self._frame[target] - self._frame[source], initial=0))
            ):
                frame = self._frame[target] - skipped
                across = (frame > self._frame[source]) & (frame >= 0)
                entries.append((top + frame[across], links[across], 1.0))
            forced = np.bincount(self._frame[inside], self._required[inside], len(self.steps))
            limits.append(np.maximum(forced, most))
        rows, columns = (np.concatenate([each[part] for each in entries]) for part in (0, 1))
        values = np.concatenate([np.full(len(row), value) for row, _, value in entries])
        costs = np.append(self._cost + self._appear + self._vanish, self._link_cost)
        matrix = csc_array((values, (rows, columns)), shape=(sum(map(len, limits)), len(costs)))
        return Binary(
            costs,
            matrix,
            np.concatenate(limits),
            np.append(self._required, np.zeros(len(source), bool)),
        )

    def greedy(self, program: Binary) -> np.ndarray:
        """A feasible solution: the usual candidates, and then the best links that still fit."""
        size, matrix = len(self._cost), program.matrix
        chosen = program.required.copy()
        slack = program.limits - matrix @ chosen.astype(float)
        usual = np.flatnonzero(self._usual & ~self._required)
        for column in np.append(
            usual[np.argsort(self._cost[usual])], size + np.argsort(self._link_cost)
        ):
            span = slice(matrix.indptr[column], matrix.indptr[column + 1])
            if (matrix.data[span] <= slack[matrix.indices[span]]).all():
                slack[matrix.indices[span]] -= matrix.data[span]
                chosen[column] = True
        return chosen

    def settle(
        self,
        chosen: np.ndarray,
        frames: int,
        ends: dict[tuple[int, int], tuple[int, float]],
        numbers: Iterator[int],
    ) -> Iterator[Choice]:
        """Yield the choices of the first ``frames``, and bring ``ends`` up to date."""
        size, source, target, twin = len(self._cost), self._source, self._target, self._twin
        used, linked = chosen[:size], chosen[size:]
        possible = used[source] & used[target] & (used[twin] | (twin < 0))
        chances = np.zeros(len(source))
        chances[possible] = link_chances(
            source[possible], target[possible], twin[possible], self._link_cost[possible]
        )
        way_in = np.full(size, -1)
        way_in[target[linked]] = np.flatnonzero(linked)
        way_in[twin[linked & (twin >= 0)]] = np.flatnonzero(linked & (twin >= 0))
        track = np.full(size, -1)
        track[: len(self._ends)] = [number for number, _ in self._ends.values()]
        for at in range(frames):
            here = self._starts[at] + np.flatnonzero(used[self._starts[at] : self._starts[at + 1]])
            link = way_in[here]  # -1 picks the entry appended below
            before = np.where(link >= 0, track[np.append(source, 0)[link]], -1)
            divided = np.append(twin, -1)[link] >= 0
            track[here] = np.where(divided, -1, before)
            new = here[track[here] < 0]
            track[new] = list(islice(numbers, len(new)))
            confidence = np.append(chances, np.nan)[link]
            yield Choice(
                here - self._starts[at], track[here], np.where(divided, before, -1), confidence
            )

        is_open = used & (self._frame < frames)
        is_open[source[linked & (self._frame[target] < frames)]] = False
        for key in np.compress(~is_open[: len(self._ends)], list(self._ends), axis=0).tolist():
            del ends[tuple(key)]
        for node in np.flatnonzero(is_open & (self._frame >= 0)).tolist():
            at = int(self._frame[node])
            ends[self._first + at, node - int(self._starts[at])] = (
                int(track[node]),
                float(self._vanish[node]),
            )
