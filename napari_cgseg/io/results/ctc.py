"""Write tracks in the Cell Tracking Challenge's format."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import tifffile

from napari_cgseg.cells.labels.run_length import LabelRuns


def write_ctc(
    folder: Path, frames: Iterable[LabelRuns], count: int, parents: Mapping[int, int]
) -> None:
    """Write ``maskT.tif`` for each of ``count`` frames, and ``res_track.txt``.

    In this format a track has no gap, and ends before its children begin. So after a gap, and
    at each of a mother's births, a cell goes on under a new number as a child of its old one.
    """
    rows: list[list[int]] = []  # number, first frame, last frame, parent
    latest: dict[int, list[int]] = {}
    for frame, labels in enumerate(frames):
        ids, before = labels.ids, dict(latest)
        mothers = {parents.get(cell) for cell in ids.tolist() if cell not in before}
        for cell in ids.tolist():
            own = before.get(cell)
            if own is not None and own[2] == frame - 1 and cell not in mothers:
                own[2] = frame
                continue
            origin = own or before.get(parents.get(cell, 0))
            latest[cell] = [len(rows) + 1, frame, frame, origin[0] if origin else 0]
            rows.append(latest[cell])
        # A mother who was missed as her bud appeared has a gap, and so a new number too.
        numbers = labels.numbered(ids).renamed(np.array([latest[cell][0] for cell in ids.tolist()]))
        pixels = numbers.array().astype(np.uint16 if len(rows) < 2**16 else np.uint32)
        name = f"mask{frame:0{max(len(str(count - 1)), 3)}d}.tif"
        tifffile.imwrite(folder / name, pixels, compression="zlib", photometric="minisblack")
    lines = (" ".join(map(str, row)) + "\n" for row in rows)
    (folder / "res_track.txt").write_text("".join(lines), encoding="ascii")
