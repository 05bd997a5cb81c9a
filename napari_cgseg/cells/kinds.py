"""The kinds of cell that have a built-in model. The scout tells them apart, in this order."""

from pathlib import Path
from typing import NamedTuple

from napari_cgseg.cells.settings import Proportions


class Kind(NamedTuple):
    """What a model is for, in words; how those cells divide; and the defaults of m_R and m_V."""

    cells: str
    division: str
    proportions: Proportions


KINDS = {
    "yeast": Kind("budding yeast", "budding", Proportions()),
    # A superpixel is as wide as a rod: finer ones are no more accurate, and slow the solver.
    "rods": Kind(
        "bacteria or fission yeast",
        "fission",
        Proportions(max_radius=3.0, max_area=8.0, superpixel_size=0.55),
    ),
    "nuclei": Kind("stained nuclei", "fission", Proportions(max_radius=1.4, max_area=8.0)),
}
USUAL_KIND = "yeast"
"""Taken where an image shows no cells to judge by."""


def is_builtin_name(model: object, folder: Path = Path()) -> bool:
    """Whether a setting names a built-in model. A file of that name in ``folder`` goes first."""
    return isinstance(model, str) and model in KINDS and not (folder / model).is_file()
