"""A picture for checking: the one frame, or a sheet of frames from first to last."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from napari_cgseg.plots.overlay import overlay_picture

_SHEET_FRAMES = 9
_SHEET_SIDE = 1536  # the longest side of each frame on the overlay of a movie
_MARGIN = 4


def write_overlay(
    path: Path, count: int, read: Callable[[int], tuple[np.ndarray, np.ndarray]]
) -> None:
    """Write a PNG of ``count`` frames, of which ``read`` returns the image and the labels."""
    pictures = []
    for index in np.unique(np.linspace(0, count - 1, _SHEET_FRAMES).round().astype(int)).tolist():
        pictures.append(picture := Image.fromarray(overlay_picture(*read(index))))
        if count > 1:
            picture.thumbnail((_SHEET_SIDE, _SHEET_SIDE))
            ImageDraw.Draw(picture).text(
                (4, 2), f"frame {index}", "white", font_size=14, stroke_width=2, stroke_fill="black"
            )
    columns = math.ceil(math.sqrt(len(pictures)))
    rows = math.ceil(len(pictures) / columns)
    width, height = (side + _MARGIN for side in pictures[0].size)
    sheet = Image.new("RGB", (columns * width - _MARGIN, rows * height - _MARGIN), "white")
    for place, picture in enumerate(pictures):
        sheet.paste(picture, (place % columns * width, place // columns * height))
    sheet.save(path, format="png", compress_level=3)
