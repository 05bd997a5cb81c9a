"""A scripted curator mends YIT movies, acting only where the review list leads.

It knows the true marks. It takes the top entry, and looks within a diameter and a half of it, in
that frame and the two beside it. If a cell that spans the movie is wrong there, it makes one edit;
otherwise it says "this is right".
"""

import argparse
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from skimage.draw import disk
from tracks_accuracy import DIAMETER, yit_movie

from napari_cgseg.analysis import track_edits
from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.edits import Edit, cell_rows
from napari_cgseg.analysis.inputs.opening_images import open_input
from napari_cgseg.analysis.review import Doubt, review
from napari_cgseg.io.formats.settings import RunSettings

SIGHT = 1.5 * DIAMETER
GOAL = 0.98
FIRST = 50


class Truth:
    """The marks of a movie, and the id that an analysis now has at each."""

    def __init__(self, marks: list[np.ndarray], analysis: Analysis) -> None:
        shape = np.subtract(analysis.results[0].owners.shape, 1)
        self.points, self.under, self.found = {}, {}, {}
        for frame, rows in enumerate(marks):
            pixels = np.clip(np.rint(rows[:, 1:]).astype(int), 0, shape)
            hits = analysis.results[frame].labels.at(pixels).tolist()
            times = Counter(hits)
            for cell, pixel, hit in zip(rows[:, 0].astype(int).tolist(), pixels, hits, strict=True):
                self.points[frame, cell], self.under[frame, cell] = pixel, hit
                self.found.setdefault(cell, {})[frame] = hit * (times[hit] == 1)
        self.spanning = [
            cell for cell, ids in self.found.items() if {0, len(marks) - 1} <= ids.keys()
        ]
        self.broken = [
            c for c in self.spanning if len(ids := {*self.found[c].values()}) > 1 or 0 in ids
        ]

    def in_sight(self, doubt: Doubt, frame: int, cell: int) -> bool:
        near = np.linalg.norm(self.points[frame, cell] - doubt.place) <= SIGHT
        return abs(frame - doubt.frame) <= 1 and bool(near)

    def link_errors(self) -> list[tuple[int, int, bool]]:
        """Each true link that is not made: its first frame, its cell, and whether ids switch."""
        links = (
            (t, c, ids[t], ids[t + 1]) for c, ids in self.found.items() for t in ids if t + 1 in ids
        )
        return [(t, cell, bool(a and b)) for t, cell, a, b in links if a != b or not a]


def mend(doubt: Doubt, truth: Truth, analysis: Analysis, tried: set) -> Edit | None:
    """Return an edit for one error in sight, if there is one."""
    for cell in truth.broken:
        ids = truth.found[cell]
        for frame in (t for t, hit in ids.items() if not hit and truth.in_sight(doubt, t, cell)):
            # Where two marks lie in one cell, the one nearer to its edge is the bud.
            hit, labels = truth.under[frame, cell], analysis.results[frame].labels
            sharing = (
                [c for (t, c), other in truth.under.items() if t == frame and other == hit]
                if hit
                else [cell]
            )
            middle = labels.pixels(hit).mean(axis=0) if hit else 0
            bud = max(sharing, key=lambda c: np.linalg.norm(truth.points[frame, c] - middle))
            if ("outline", frame, bud) not in tried:
                tried.add(("outline", frame, bud))
                pixels = np.column_stack(
                    disk(truth.points[frame, bud], DIAMETER / 7, shape=labels.shape)
                )
                return Edit(
                    "outline",
                    frame,
                    (pixels,),
                    tuple(pixels.mean(axis=0)),
                    cells=cell_rows([(frame, pixels)]),
                )
        for a, b in pairwise((t, hit) for t, hit in ids.items() if hit):
            seen = truth.in_sight(doubt, a[0], cell) or truth.in_sight(doubt, b[0], cell)
            if a[1] != b[1] and seen and ("same", b[0], cell) not in tried:
                tried.add(("same", b[0], cell))
                return track_edits.same(analysis, a, b)
    return None


def curate(data: Path, number: int) -> str:
    movie, marks = yit_movie(data, number)
    settings = RunSettings().overridden(("image",), {"axes": "TYX"})
    analysis = Analysis(replace(open_input(movie, settings), keep_stages=True), settings).run()
    truth, doubts = Truth(marks, analysis), review(analysis)
    errors, broken, entries = truth.link_errors(), len(truth.broken), len(doubts)
    held = [
        is_switch
        for t, cell, is_switch in errors
        if any(truth.in_sight(d, at, cell) for d in doubts[:FIRST] for at in (t, t + 1))
    ]
    edits, visited, tried = 0, 0, set()
    while doubts and len(truth.broken) > (1 - GOAL) * len(truth.spanning):
        accepted, edit = [], None
        while doubts and edit is None:
            doubt, visited = doubts.pop(0), visited + 1
            edit = mend(doubt, truth, analysis, tried)
            accepted += (
                [] if edit else [track_edits.mark(analysis, "accept", (doubt.frame, doubt.id))]
            )
        if edit is not None:
            analysis, edits = (
                analysis.edited([*analysis.edits.items, *accepted, edit]).run(),
                edits + 1,
            )
            truth, doubts = Truth(marks, analysis), review(analysis)
    whole = 1 - len(truth.broken) / len(truth.spanning)
    first = f"{len(held)} of {len(errors)} | {sum(held)} of {sum(e[2] for e in errors)}"
    work = f"{visited} | {edits} | {edits / broken:.2f} | {whole:.1%}"
    return f"| {number} | {entries} | {first} | {broken} | {work} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    titles = [
        "Set",
        "Entries",
        f"Link errors in the first {FIRST}",
        "Of these, switches",
        "Broken tracks",
    ]
    titles += ["Entries seen", "Edits", "For each broken track", "Whole afterwards"]
    print(f"| {' | '.join(titles)} |", "|---" * len(titles) + "|", sep="\n")
    for number in (3, 4):
        print(curate(data, number), flush=True)


if __name__ == "__main__":
    main()
