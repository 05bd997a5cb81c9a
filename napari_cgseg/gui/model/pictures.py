"""From a request to solve a frame to a picture of the answer. This runs on worker threads."""

import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.errors import ContradictionError, InputError
from napari_cgseg.gui.model.corrections import Correction, explain_conflict
from napari_cgseg.gui.model.identities import Identities, skip
from napari_cgseg.gui.model.label_stack import Painting
from napari_cgseg.gui.model.parameters import Parameters
from napari_cgseg.gui.model.view import Drawing, Groups, Subject, View, members_of
from napari_cgseg.progress import Progress
from napari_cgseg.solver.constraints.kinds import Constraint, Exclude

if TYPE_CHECKING:
    from napari_cgseg.solver.snapshot import Snapshot
    from napari_cgseg.solver.solver import Solver


@dataclass(frozen=True)
class Request:
    """All that an answer depends on. Equal requests have equal answers."""

    subject: Subject
    frame: int
    parameters: Parameters
    corrections: tuple[Correction, ...] = ()
    painting: Painting | None = None

    def prepare(self, progress: Progress | None, stop: Event) -> View:
        settings = self.parameters.settings
        return self.subject.prepare(self.frame, settings, self.corrections, progress, stop)

    def iterate(self, view: View, solver: "Solver", stop: Event) -> Iterator["Snapshot"]:
        """Solve ``view`` under the corrections, and name those that contradict each other."""
        causes = {c: each for each in self.corrections for c in each.constraints(view)}
        constraints = (*causes, *self._keep_off_painting(view))
        try:
            yield from solver.iterate(view.problem, self.parameters.options, constraints, stop)
        except ContradictionError as error:
            involved = dict.fromkeys(causes[c] for c in error.constraints if c in causes)
            message = explain_conflict(list(involved), view)
            raise ContradictionError(message, involved) from error  # type: ignore[arg-type]

    def solve(self, view: View, solver: "Solver", stop: Event) -> "Snapshot":
        return deque(self.iterate(view, solver, stop), maxlen=1).pop()

    def identities(self, view: View, groups: Groups, colours: np.ndarray) -> Identities:
        """The memory of an answer whose colours are given."""
        numbers = np.zeros(len(view.centres), np.int64)
        for members, colour in zip(members_of(groups), colours, strict=True):
            numbers[members] = colour
        return Identities(view.centres + self.subject.layout.origin, numbers)

    def _keep_off_painting(self, view: View) -> list[Constraint]:
        if self.painting is None:
            return []
        corrected = [element for each in self.corrections for element in each.elements(view)]
        covered = np.setdiff1d(view.elements(self.painting.pixels), corrected)
        return [Exclude(int(element)) for element in covered]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is kept of the answer for a frame: each group's label, colour and confidence."""

    request: Request | None
    report: dict[str, Any]
    ids: np.ndarray
    colours: np.ndarray
    identities: Identities
    confidence: np.ndarray
    fingerprint: int

    @property
    def groups(self) -> Groups:
        return self.report["groups"]

    @property
    def confidence_by_id(self) -> dict[int, float]:
        return dict(zip(self.ids.tolist(), self.confidence.tolist(), strict=True))

    def prepare(self, progress: Progress | None, stop: Event) -> View:
        """Make again the view that the groups refer to."""
        view = None if self.request is None else self.request.prepare(progress, stop)
        if view is None or fingerprint_of(view) != self.fingerprint:
            raise InputError(
                "The input or the model has changed since this result was saved. "
                "Press Run to solve it again."
            )
        return view


def fingerprint_of(view: View) -> int:
    """Tells the elements of one view from those of another."""
    return zlib.crc32(np.rint(view.centres).astype("<i8").tobytes())


@dataclass(frozen=True, eq=False)
class Overlay:
    """An answer, ready for the layers. One that was kept or reopened has no snapshot."""

    request: Request
    view: View
    outcome: Outcome
    snapshot: "Snapshot | None" = None
    labels: np.ndarray | None = None
    drawings: list[Drawing] = field(default_factory=list)


@dataclass
class Painter:
    """Draws the successive answers to one request in steady colours.

    Labels count from 1 as they do on the command line, and only the colours follow the
    cells. In a tracked movie, whose ids end at ``last_tracked_id``, the labels follow too.
    """

    request: Request
    view: View
    identities: Identities
    last_tracked_id: int | None = None

    def draw(self, snapshot: "Snapshot") -> Overlay:
        groups, painting = snapshot.groups, self.request.painting
        by_hand = np.empty(0, int) if painting is None else painting.ids
        colours, self.identities = self.identities.follow(
            self.view.centres + self.request.subject.layout.origin,
            members_of(groups),
            reserved=by_hand,
            above=self.last_tracked_id or 0,
        )
        counted = skip(np.arange(1, len(groups) + 1), by_hand)
        return self._picture(
            snapshot, counted if self.last_tracked_id is None else colours, colours
        )

    def draw_as(self, snapshot: "Snapshot", ids: np.ndarray) -> Overlay:
        """Draw with the ids, and so the colours, that a tracker chose."""
        self.identities = self.request.identities(self.view, snapshot.groups, ids)
        return self._picture(snapshot, ids, ids)

    def _picture(self, snapshot: "Snapshot", ids: np.ndarray, colours: np.ndarray) -> Overlay:
        view, groups, report = self.view, snapshot.groups, snapshot.report()
        confidence = view.confidence(groups)
        report["settings"] = asdict(view.settings) | report["settings"]
        outcome = Outcome(
            self.request, report, ids, colours, self.identities, confidence, fingerprint_of(view)
        )
        labels, drawings = view.labels(groups, ids), view.drawings(groups, ids, colours)
        return Overlay(self.request, view, outcome, snapshot, labels, drawings)
