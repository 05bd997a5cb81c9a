"""Link a movie of cells: choose each frame's cells, their tracks and their parents."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from threading import Event

import numpy as np
from scipy.spatial import KDTree

from napari_cgseg.cells.candidates.candidates import MERGE, OWN, PART, SPOT, Candidates
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.tracks.cells.costs import costs_of
from napari_cgseg.tracks.cells.demands import Cell, Demands
from napari_cgseg.tracks.cells.features import REACH, Observation, observe
from napari_cgseg.tracks.cells.history import History
from napari_cgseg.tracks.cells.mothers import find_mothers
from napari_cgseg.tracks.cells.shapes import Shapes, pixel_step
from napari_cgseg.tracks.linking import Linking
from napari_cgseg.tracks.program import MovieSolver, Step

_ROD = 1.8  # the elongation from which cells are taken to divide by fission
_JUMP = 0.75  # in diameters
_DOUBTFUL = 0.15  # the share of a frame's links that may be expected to be wrong, without a note


def link_cells(
    frames: Sequence[Candidates],
    spacing: Sequence[float],
    division: str | None,
    numbers: Sequence[int],
    seconds: float | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
    demands: Demands | None = None,
) -> tuple[list[np.ndarray], Linking]:
    """Return the candidates that are chosen in each frame, and their tracks.

    Parameters
    ----------
    frames
        Read in order, and not kept.
    spacing
        The size of a pixel along each axis, in any unit.
    division
        ``"budding"``, ``"fission"`` or ``"none"``; or None to judge by the cells, with a note.
    numbers
        What notes call the frames.
    seconds
        The time limit of each window of frames.
    """
    step, asked = pixel_step(frames, spacing), demands or Demands()

    def link(division: str) -> _Run:
        solver = MovieSolver(seconds, reach=max(REACH, asked.reach), stop=stop)
        return _Run(
            observe(frames, step, division == "fission"), division, solver, numbers, asked, progress
        )

    notes, is_judged = [], division is None
    if division is None:
        division = "fission" if _elongation(frames, step) > _ROD else "budding"
    run = link(division)
    if division == "budding" and _newborns_are_halves(run.history):
        if is_judged:
            run = link(division := "fission")
        else:
            notes = [
                "The cells were tracked as budding, but most new ones are halves of another. "
                "Parents and growth rates are then wrong: try --division fission."
            ]
    if is_judged:
        notes = [f"The cells are taken to divide by {division} (--division)."]
    linking = run.linking
    known = {run.history.track[run.row(bud)]: run.row(mother) for bud, mother in asked.mothers}
    parents = linking.parents
    if division == "budding":
        parents = find_mothers(run.history, known, list(map(run.row, asked.dead)), stop)
    parents = parents | {int(bud): (int(run.history.track[row]), 1.0) for bud, row in known.items()}
    return run.chosen, replace(linking, parents=parents, notes=(*notes, *linking.notes))


class _Run:
    """One pass of the movie's program over the frames."""

    def __init__(
        self,
        observations: Iterator[Observation],
        division: str,
        solver: MovieSolver,
        numbers: Sequence[int],
        demands: Demands,
        progress: Progress | None,
    ) -> None:
        waiting: deque[tuple[Shapes, np.ndarray]] = deque()
        odd: dict[str, list[int]] = {"empty": [], "bad": [], "jump": [], "doubt": []}

        def steps() -> Iterator[Step]:
            shift, is_early = np.zeros(1), True
            for frame, seen in enumerate(observations):
                checkpoint(progress, solver.stop, "Linking the frames", frame / len(numbers))
                waiting.append((seen.shapes, seen.cells.kind))
                # A bad frame's shift is a guess, which the next good one takes back.
                shift = shift + seen.shift
                is_early = is_early and OWN not in seen.cells.kind
                if seen.is_bad or is_early:
                    odd["bad" if seen.is_bad else "empty"].append(numbers[frame])
                else:
                    odd["jump"] += [numbers[frame]] * bool(np.linalg.norm(shift) > _JUMP)
                    shift = np.zeros(1)
                yield demands.apply(frame, costs_of(seen, is_yeast=division == "budding"))

        self.chosen, shapes, tracks, confidence, parents = [], [], [], [], {}
        changes = Counter(dict.fromkeys(("dropped", "split", "merged", "added"), 0))
        for number, choice in zip(numbers, solver.solve(steps()), strict=True):
            every, kind = waiting.popleft()
            self.chosen.append(choice.candidates)
            shapes.append(
                Shapes(*(part.astype(np.float32) for part in every.only(choice.candidates)))
            )
            tracks.append(choice.tracks)
            confidence.append(choice.confidence)
            for index in np.flatnonzero(choice.parents >= 0).tolist():
                parents[int(choice.tracks[index])] = (
                    int(choice.parents[index]),
                    float(choice.confidence[index]),
                )
            counts = np.bincount(kind[choice.candidates], minlength=SPOT + 1).tolist()
            split = -(-counts[PART] // 2)
            dropped = int(np.sum(kind == OWN)) - counts[OWN] - split - 2 * counts[MERGE]
            changes.update(dropped=dropped, split=split, merged=counts[MERGE], added=counts[SPOT])
            sure = choice.confidence[np.isfinite(choice.confidence)]
            if (1 - sure).sum() > max(_DOUBTFUL * len(sure), 2):
                odd["doubt"].append(number)
        self.history = History(shapes, tracks)
        report = solver.report() | {"division": division, "cells_changed": dict(changes)}
        report["stage_jumps"] = odd["jump"]
        notes = [*solver.notes(), *_notes(odd, changes, self.history)]
        self.linking = Linking(tracks, confidence, parents, report, tuple(notes))

    def row(self, cell: Cell) -> int:
        """Return the history's row of a chosen candidate."""
        return int(self.history.starts[cell[0]] + np.searchsorted(self.chosen[cell[0]], cell[1]))


def _notes(odd: dict[str, list[int]], changes: Counter[str], history: History) -> Iterator[str]:
    def named(frames: list[int]) -> str:
        listed = ", ".join(map(str, frames[:6])) + f" and {len(frames) - 6} more" * (
            len(frames) > 6
        )
        return f"frame{'s' * (len(frames) > 1)} {listed}"

    if odd["empty"] and len(history.track):
        yield f"No cells were found in {named(odd['empty'])}; tracks start later."
    if odd["bad"]:
        yield f"Most cells are missing from {named(odd['bad'])}; tracks skip them."
    if odd["jump"]:
        yield f"The stage is taken to have jumped before {named(odd['jump'])}."
    if odd["doubt"]:
        yield f"Many links into {named(odd['doubt'])} are doubtful: check the ids there."
    if changes["dropped"] > max(0.1 * len(history.track), 3):
        yield (
            f"{changes['dropped']} cells of single frames were dropped as debris, since they do "
            "not behave like cells over time (--no-track keeps them)."
        )
    sizes = np.diff(history.starts)
    lost = (history.later(np.arange(len(history.track)), 1) < 0) & (history.frame < len(sizes) - 1)
    if lost.sum() > max(0.3 * len(lost), 5) and not odd["bad"]:
        yield f"{lost.mean():.0%} of the cells are gone in the next frame. Is this a movie?"


def _elongation(frames: Sequence[Candidates], step: np.ndarray) -> float:
    sample = [frames[index] for index in {0, len(frames) // 2, len(frames) - 1}]
    cells = Shapes.join(Shapes.of(each, step).only(each.kind == OWN) for each in sample)
    return float(np.median(cells.elongation)) if len(cells.radius) else 1.0


def _newborns_are_halves(history: History) -> bool:
    """Whether most new tracks start beside their like, in a cell that was twice as large."""
    radius, centre = history.shapes.radius, history.shapes.centre
    born, beside = history.neighbours(history.first[history.frame[history.first] > 0], 3)
    before = history.later(beside, -1)
    # Daughters that move far apart are both new. Their parent ended between them.
    ended = np.flatnonzero(history.later(np.arange(len(radius)), 1) < 0)
    ends = KDTree(np.column_stack([centre[ended], history.frame[ended] + 1]))
    between = np.column_stack([(centre[born] + centre[beside]) / 2, history.frame[born]])
    nearest = ends.query(between, distance_upper_bound=0.5)[1]
    before = np.where(before < 0, np.append(ended, -1)[nearest], before)
    kept = (radius[beside] / radius[before]) ** centre.shape[1]
    halved = (before >= 0) & (kept < 0.7) & (np.abs(np.log(radius[born] / radius[beside])) < 0.25)
    halves, buds = set(born[halved]), set(born[radius[born] < 0.5 * radius[beside]])
    return len(halves) > len(buds - halves)
