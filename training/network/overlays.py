"""What files bring besides the specimen: lettering, scale bars, a field stop, compression."""

import io
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from napari_cgseg.cells.pixels.resampling import resize
from napari_cgseg.cells.simulation.fields import Shape, log_uniform

FONTS = [
    str(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / f"DejaVu{name}.ttf")
    for name in ("Sans", "Sans-Bold", "SansMono", "Serif")
]
SIGNS = list("0000123456689 :.=µmhsint ABCDGOQRSTabdegop")


def overlay(
    rng: np.random.Generator, image: np.ndarray, diameter: float
) -> tuple[np.ndarray, np.ndarray]:
    """Now and then add marks or a field stop to an image from 0 to 1, and degrade it.

    Returns the image, and the pixels in which the specimen is hidden.
    """
    shape = image.shape
    hidden = np.zeros(shape, bool)
    if rng.random() < 0.05:
        light = _field_stop(rng, shape)
        dark = -rng.uniform(0, 3) + rng.normal(0, log_uniform(rng, 0.002, 0.04), shape)
        image = dark + light * (image - dark)
        image, hidden = (image - image.min()) / np.ptp(image), light < 0.25
    if rng.random() < 0.07:
        ink = _marks(rng, shape, diameter)
        image = image + ink * (
            rng.choice([1, -1], p=[0.7, 0.3]) * log_uniform(rng, 0.5, 2.5) + 0.5 - image
        )
        image, hidden = (image - image.min()) / np.ptp(image), hidden | (ink > 0.5)
    if rng.random() < 0.12:
        shrink = min(1, rng.uniform(10, 18) / diameter)
        image = resize(image, [round(size * shrink) for size in shape])
    if rng.random() < 0.08:
        file = io.BytesIO()
        picture = Image.fromarray((255 * image.clip(0, 1)).astype(np.uint8))
        picture.save(file, "JPEG", quality=int(rng.integers(40, 90)))
        image = np.asarray(Image.open(file), np.float32)
    return resize(image.astype(np.float32), shape), hidden


def _field_stop(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """The share of light that passes the edge of an eyepiece's round field."""
    radius, turn = max(shape) * log_uniform(rng, 0.5, 4), rng.uniform(0, 2 * np.pi)
    away = radius - max(shape) * rng.uniform(0.05, 0.4)
    rows, columns = np.indices(shape) - np.array(shape)[:, None, None] / 2
    distance = np.hypot(rows - away * np.sin(turn), columns - away * np.cos(turn))
    return 0.5 + 0.5 * np.tanh((radius - distance) / log_uniform(rng, 0.7, 8))


def _marks(rng: np.random.Generator, shape: Shape, diameter: float) -> np.ndarray:
    """Lines of text and a scale bar, as a share of ink."""
    picture = Image.new("L", shape[::-1])
    pen = ImageDraw.Draw(picture)
    for _ in range(rng.integers(1, 3)):
        size = max(7.0, diameter * log_uniform(rng, 0.35, 1.8))
        left, top = rng.uniform(0, 0.7, 2) * shape[::-1]
        text = "".join(rng.choice(SIGNS, rng.integers(2, 10)))
        pen.text((left, top), text, 255, ImageFont.truetype(str(rng.choice(FONTS)), size))
        if rng.random() < 0.6:
            top += 1.3 * size
            length, thickness = diameter * rng.uniform(1, 5), diameter * log_uniform(rng, 0.06, 0.5)
            pen.rectangle((left, top, left + length, top + thickness), 255)
    return np.asarray(picture, np.float32) / 255
