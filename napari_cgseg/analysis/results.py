"""What is kept of the answer for one frame."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.cells.labels.run_length import LabelRuns

Groups = tuple[Any, ...]
"""As in a report: the superpixels of each cell, or the clusters of each individual."""


class Request(NamedTuple):
    """All that a frame's answer depends on. Equal requests have equal answers."""

    input: object
    settings: object
    tracks: bool
    edits: tuple[Edit, ...]


@dataclass(frozen=True, eq=False)
class FrameResult:
    """The cells or individuals of a frame. The arrays have one entry for each.

    Attributes
    ----------
    report
        The solver's status, bounds and groups.
    owners
        For each pixel, or each point of the input, 1 + the index of its group; 0 for none.
    ids
        What each is called in the layers and files.
    painted_ids
        The id that the user painted it with, or 0.
    confidence
        From 0 to 1; NaN where there is none.
    fingerprint
        Of the elements that the report's groups refer to.
    poses
        For detections, the individuals' key-points as a `PoseFrame`.
    candidates
        What else the frame might hold, for the movie to choose from, in the input's own form.
    alone
        The frame's own result, if the movie chose otherwise.
    """

    request: Request
    report: dict[str, Any]
    owners: LabelRuns
    ids: np.ndarray
    painted_ids: np.ndarray
    confidence: np.ndarray
    fingerprint: int
    poses: Any = None
    candidates: Any = None
    alone: "FrameResult | None" = None

    @property
    def labels(self) -> LabelRuns:
        """Like ``owners``, but with the ids."""
        return self.owners.renamed(self.ids)

    @cached_property
    def count(self) -> int:
        """How many cells or individuals there are."""
        return len(self.owners.ids)

    @property
    def status(self) -> str:
        return self.report["status"]

    def with_ids(self, ids: np.ndarray) -> "FrameResult":
        return self if np.array_equal(ids, self.ids) else replace(self, ids=ids)

    def replaced_by(self, groups: Groups, **fields: Any) -> "FrameResult":
        """Return the result that the movie chose in place of this one.

        ``fields`` are its ``owners``, ``confidence``, ``painted_ids`` and any ``poses``. The
        report's bounds still refer to the frame's own groups, kept under ``"own_groups"``.
        """
        report = self.report | {"groups": list(groups), "own_groups": self.report["groups"]}
        ids = np.arange(1, len(groups) + 1)
        return replace(self, report=report, ids=ids, candidates=None, alone=self, **fields)

    def with_labels(self, labels: LabelRuns) -> "FrameResult":
        """Take pixels that were set elsewhere. Ids that are new here come last."""
        new = np.setdiff1d(labels.ids, self.ids)
        ids = np.append(self.ids, new)
        return replace(
            self,
            owners=labels.numbered(ids),
            ids=ids,
            painted_ids=np.append(self.painted_ids, 0 * new),
            confidence=np.append(self.confidence, np.nan * new),
        )


def members_of(groups: Groups) -> list[np.ndarray]:
    """The elements of each group, with those of an individual's clusters run together."""
    return [np.array(np.hstack(g) if len(g) and np.iterable(g[0]) else g, int) for g in groups]
