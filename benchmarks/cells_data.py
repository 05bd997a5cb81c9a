"""The Yeast Image Toolkit's frames and centres, for the benchmarks that use them."""

from pathlib import Path

import numpy as np
import pandas as pd

YIT_SETS = (1, 3, 4, 6)


def yit_frames(data: Path, number: int) -> list[tuple[Path, np.ndarray]]:
    """Return each frame's file with all of its (row, column) centres, doubtful ones included."""
    folder = data / "cells" / "yit" / f"set{number}"
    return [
        (folder / f"{name}.png", rows[["y", "x"]].to_numpy())
        for name, rows in pd.read_csv(folder / "centres.csv").groupby("image")
    ]
