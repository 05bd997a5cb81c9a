"""The cells that a frame might hold, in a form that needs neither its image nor its maps."""

from dataclasses import dataclass

import numpy as np

from napari_cgseg.cells.labels.moments import interior_sums, moment_sums
from napari_cgseg.cells.labels.run_length import LabelRuns

OWN, PART, MERGE, SPOT, GONE = range(5)
"""The kinds of candidate: a cell of the frame's optimum; one side of its cheapest split; two such
cells together; a faint spot that the optimum left out; and one that an edit forbids."""

EVIDENCE = ("log odds", "wall", "Γ", "foreground", "boundary", "convergence", "borrowed")


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each candidate is a union of pieces. The frame's own cells come first, in their order.

    Attributes
    ----------
    pieces
        The label image of the pieces, from 1.
    uses : (k, 2) array
        A candidate and the index of one of its pieces. A piece that a spot borrows from a cell
        goes to the spot if both are chosen; candidates that share any other exclude each other.
    piece_of
        The piece of each superpixel, or -1.
    kind, required, sums, looks
        For each candidate: its kind, whether an edit demands it, its `moment_sums`, and its
        `interior_sums`.
    evidence
        For each candidate, the columns of `EVIDENCE`: the log odds of its confidence, the mean φ
        across its split or merge, its cost, and the means of two maps. For a spot, also how well
        its pixels agree on a centre, and the share of a smallest bud that it borrows.
    """

    pieces: LabelRuns
    uses: np.ndarray
    piece_of: np.ndarray
    kind: np.ndarray
    required: np.ndarray
    sums: np.ndarray
    looks: np.ndarray
    evidence: np.ndarray

    @classmethod
    def given(cls, labels: LabelRuns, count: int, image: np.ndarray | None = None) -> "Candidates":
        """Return cells 1 to ``count`` of a label image as the only candidates, all required."""
        each = np.arange(count)
        sums, looks = measure(labels.array(), count, image)
        evidence = np.zeros((count, len(EVIDENCE)))
        return cls(
            labels,
            np.column_stack([each, each]),
            each[:0],
            0 * each,
            each >= 0,
            sums,
            looks,
            evidence,
        )

    def draw(self, chosen: np.ndarray) -> tuple[LabelRuns, list[list[int]]]:
        """Return the labels of some candidates, counted from 1, and the superpixels of each."""
        number = np.zeros(len(self.kind), int)
        number[chosen] = np.arange(1, len(chosen) + 1)
        of_piece = np.zeros(self.uses[:, 1].max(initial=-1) + 2, int)  # -1 reads the spare 0
        np.maximum.at(of_piece, self.uses[:, 1], number[self.uses[:, 0]])
        groups: list[list[int]] = [[] for _ in range(len(chosen) + 1)]
        for element, cell in enumerate(of_piece[self.piece_of].tolist()):
            groups[cell].append(element)
        return self.pieces.renamed(of_piece), groups[1:]


def measure(
    pieces: np.ndarray, count: int, image: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``sums`` and ``looks`` of labels 1 to ``count``."""
    sums = moment_sums(pieces, count)
    sizes = sums[:, 0, 0]
    width = (np.square(sizes).sum() / max(sizes.sum(), 1)) ** (1 / pieces.ndim)
    return sums, interior_sums(pieces, count, image, max(round(width / 9), 1))
