"""Draw the simulated crowd: figures in a town square at dusk.

The colours are muted so that skeletons in bright colours stand out on top.
"""

import numpy as np
from PIL import Image, ImageDraw

from napari_cgseg.poses.bodies.individuals import Poses

_ZOOM = 2
"""Pillow does not smooth edges, so everything is drawn larger and reduced."""
_SKINS = ("#c99b7a", "#8d6248", "#e0b698", "#6b4632", "#b98460")
_HAIR = ("#2a211c", "#4d3524", "#15161a", "#84683c")
_SHIRTS = ("#7d5a66", "#4f7480", "#95834f", "#5d7558", "#6b648c", "#96604e", "#7f8a96")
_TROUSERS = ("#2c3648", "#3d3935", "#25282f", "#44506a")
_WALLS = ("#3d4257", "#474459", "#38445a", "#4d4958")


def draw_crowd(truth: Poses, shape: tuple[int, int], horizon: float) -> np.ndarray:
    """Return (frames, rows, columns, 3) pictures of people given from back to front."""
    square = _square(shape[0] * _ZOOM, shape[1] * _ZOOM, round((horizon + 70) * _ZOOM))
    pictures = np.empty((len(truth.frames), *shape, 3), np.uint8)
    for index, frame in enumerate(truth.frames):
        picture = square.copy()
        pen = ImageDraw.Draw(picture, "RGBA")
        for number, points in enumerate(frame.points):
            _person(pen, dict(zip(truth.skeleton.parts, points * _ZOOM, strict=True)), number)
        pictures[index] = np.asarray(picture.reduce(_ZOOM))
    return pictures


def _square(height: int, width: int, skyline: int) -> Image.Image:
    rng = np.random.default_rng(3)
    stops = [0, 0.55 * skyline, skyline - 1, skyline, height]
    colours = [(34, 43, 74), (104, 88, 116), (196, 136, 112), (98, 92, 102), (58, 58, 70)]
    column = [np.interp(np.arange(height), stops, channel) for channel in np.transpose(colours)]
    shaded = np.stack(column, axis=1).astype(np.uint8)[:, None]
    picture = Image.fromarray(shaded).resize((width, height), Image.Resampling.NEAREST)
    pen = ImageDraw.Draw(picture, "RGBA")
    left = -20
    while left < width:
        bays, floors = int(rng.integers(3, 6)), int(rng.integers(2, 6))
        right, top = left + 40 * bays + 18, skyline - 54 * floors - 30
        wall = _WALLS[rng.integers(len(_WALLS))]
        pen.rectangle((left, top, right, skyline), wall)
        if rng.random() < 0.6:
            ridge = ((left + right) / 2, top - 12 * bays)
            pen.polygon([(left - 5, top), ridge, (right + 5, top)], "#2d3045")
        for bay, floor in np.ndindex(bays, floors):
            x, y = left + 20 + 40 * bay, top + 20 + 54 * floor
            pen.rectangle((x, y, x + 18, y + 28), "#b89a62" if rng.random() < 0.25 else "#2b3044")
        left = right + int(rng.choice([0, 0, 46]))
    for x in rng.uniform(0, width, 7):
        pen.rectangle((x - 5, skyline - 60, x + 5, skyline + 14), "#262528")
        for row, shift, radius in rng.uniform((-125, -34, 26), (-65, 34, 42), (6, 3)):
            _disc(pen, np.array([skyline + row, x + shift]), radius, "#2c4040")
    for step in range(-24, 25):
        ends = (width / 2 + 56 * step, skyline + 16, width / 2 + 260 * step, height)
        pen.line(ends, (255, 255, 255, 12), 2)
    for depth in 16 * 1.38 ** np.arange(12):
        pen.line((0, skyline + depth, width, skyline + depth), (255, 255, 255, 12), 2)
    return picture


def _person(pen: ImageDraw.ImageDraw, at: dict[str, np.ndarray], number: int) -> None:
    skin, hair, shirt, trousers = (
        choices[number % len(choices)] for choices in (_SKINS, _HAIR, _SHIRTS, _TROUSERS)
    )
    head = float(np.linalg.norm(at["head_top"] - at["neck"]))
    row = max(at["l_ankle"][0], at["r_ankle"][0]) + 0.15 * head
    column = (at["l_hip"][1] + at["r_hip"][1]) / 2
    shadow = (column - 1.3 * head, row - 0.18 * head, column + 1.3 * head, row + 0.22 * head)
    pen.ellipse(shadow, (10, 10, 25, 70))
    for side in ("l_", "r_"):
        hip, knee, ankle = (at[side + name] for name in ("hip", "knee", "ankle"))
        _limb(pen, hip, knee, 0.31 * head, 0.22 * head, trousers)
        _limb(pen, knee, ankle, 0.22 * head, 0.15 * head, trousers)
        toe = ankle + np.array([0.12, 0.22 * np.sign(ankle[1] - column)]) * head
        _limb(pen, ankle + np.array([0.08 * head, 0]), toe, 0.15 * head, 0.12 * head, "#1b1c21")
    chest = (at["l_shoulder"] + at["r_shoulder"]) / 2
    up = (at["head_top"] - at["neck"]) / head
    _limb(pen, chest, at["neck"] + 0.2 * head * up, 0.15 * head, 0.14 * head, skin)
    drop = -0.12 * head * up
    corners = [at["l_shoulder"] + drop, at["r_shoulder"] + drop, at["r_hip"], at["l_hip"]]
    corners[2:] = [corner + 0.25 * head * up for corner in corners[2:]]
    pen.polygon([(x, y) for y, x in corners], shirt)
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        _limb(pen, start, end, 0.25 * head, 0.25 * head, shirt)
    for side in ("l_", "r_"):
        shoulder, elbow, wrist = (at[side + name] for name in ("shoulder", "elbow", "wrist"))
        _limb(pen, elbow, wrist, 0.145 * head, 0.11 * head, skin)
        _disc(pen, wrist + 0.12 * (wrist - elbow), 0.145 * head, skin)
        _limb(pen, shoulder, elbow, 0.21 * head, 0.17 * head, shirt)
    _disc(pen, at["neck"] + 0.63 * head * up, 0.39 * head, hair)
    cheeks, brow = (at["neck"] + share * head * up for share in (0.38, 0.52))
    _limb(pen, cheeks, brow, 0.29 * head, 0.32 * head, skin)


def _limb(
    pen: ImageDraw.ImageDraw,
    start: np.ndarray,
    end: np.ndarray,
    start_radius: float,
    end_radius: float,
    colour: str,
) -> None:
    """Draw a tapered stroke with round ends."""
    along = (end - start) / max(float(np.linalg.norm(end - start)), 1e-9)
    across = np.array([-along[1], along[0]])
    wide, narrow = start_radius * across, end_radius * across
    pen.polygon(
        [(x, y) for y, x in (start + wide, end + narrow, end - narrow, start - wide)], colour
    )
    _disc(pen, start, start_radius, colour)
    _disc(pen, end, end_radius, colour)


def _disc(pen: ImageDraw.ImageDraw, centre: np.ndarray, radius: float, colour: str) -> None:
    row, column = centre
    pen.ellipse((column - radius, row - radius, column + radius, row + radius), colour)
