"""Everything in the picture that is not a cell: dust, debris, traps, walls and uneven light."""

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.simulation.fields import Shape, log_uniform, smooth_noise, window


def obstacles(rng: np.random.Generator, shape: Shape, diameter: float) -> np.ndarray:
    """Draw channel walls, pillars, traps and lettering as a depth, positive inside them."""
    rows, columns = np.indices(shape, dtype=np.float32)
    depth = np.full(shape, -50, np.float32)
    angle = rng.uniform(0, np.pi) if rng.random() < 0.5 else rng.normal(0, 0.03)
    sine, cosine = float(np.sin(angle)), float(np.cos(angle))
    along, across = rows * sine + columns * cosine, rows * cosine - columns * sine
    for _ in range(rng.integers(1, 4)):
        row, column = (rng.random(2) * shape).tolist()
        u = along - (row * sine + column * cosine)
        v = across - (row * cosine - column * sine)
        kind = rng.choice(["wall", "bar", "comb", "trap"])
        width, length = log_uniform(rng, 0.15, 2), log_uniform(rng, 2, 6)
        if kind == "wall":
            length = 1000
        elif kind == "comb":
            width, length = rng.uniform(0.15, 0.45), rng.uniform(1.2, 2.5)
            pitch = diameter * (2 * width + rng.uniform(0.5, 1.2))
            depth = np.maximum(
                depth, _slab(v, u - length * diameter, 1.3 * pitch, width * diameter)
            )
            v = np.where(np.abs(v) < 1.5 * pitch, (v + pitch / 2) % pitch - pitch / 2, 1e3)
        elif kind == "trap":
            width, length = rng.uniform(0.15, 0.3), rng.uniform(0.6, 1.1)
            v = np.abs(v) - diameter * rng.uniform(0.55, 0.8) + u * rng.uniform(0, 0.5)
        if kind in ("wall", "bar") and rng.random() < 0.5:
            u, v = v, u
        depth = np.maximum(depth, _slab(u, v, length * diameter, width * diameter))
    return depth.astype(np.float32)


def _slab(along: np.ndarray, across: np.ndarray, length: float, width: float) -> np.ndarray:
    corner = min(width, 6.0)
    outside = np.hypot(
        np.maximum(np.abs(along) - length + corner, 0),
        np.maximum(np.abs(across) - width + corner, 0),
    )
    return corner - outside


def debris(rng: np.random.Generator, clearance: np.ndarray, diameter: float) -> np.ndarray:
    """Draw specks, crumbs and fibres that lie among the cells, as a thickness of order 1.

    ``clearance`` is positive outside the cells.
    """
    shape = clearance.shape
    result = np.zeros(shape, np.float32)
    room = clearance.size / max(diameter, 16) ** 2 / 64
    for _ in range(rng.poisson(room * log_uniform(rng, 0.7, 25))):
        centre, size = rng.random(2) * shape, diameter * log_uniform(rng, 0.035, 0.19) + 0.4
        # A round speck that touches a cell would be a bud.
        if clearance[int(centre[0]), int(centre[1])] > size + 2:
            box, rows, columns = window(centre, size, shape)
            dome = np.sqrt(np.maximum(1 - (rows**2 + columns**2) / size**2, 0))
            result[box] += log_uniform(rng, 0.1, 0.9) * dome
    for _ in range(rng.poisson(room * rng.choice([0.3, 2.0]))):
        size = diameter * log_uniform(rng, 0.15, 1.2)
        box, rows, columns = window(rng.random(2) * shape, 1.8 * size, shape)
        grain = max(0.7, diameter * rng.uniform(0.03, 0.1))
        crumbs = smooth_noise(rng, (rows.size, columns.size), grain)
        rows = rows * log_uniform(rng, 1, 3) + columns * rng.normal(0, 0.4)
        extent = 1 - np.hypot(rows, columns) / size + rng.uniform(0.05, 0.3) * crumbs
        lumps = np.clip(4 * extent, 0, 1) * np.maximum(rng.uniform(0, 1) + crumbs, 0)
        result[box] += log_uniform(rng, 0.08, 0.5) * lumps
    for _ in range(rng.poisson(room * 1.2)):
        # A crumpled flake has a closed rim like a cell's, but a ragged one.
        size = diameter * rng.uniform(0.2, 0.5)
        box, rows, columns = window(rng.random(2) * shape, 1.8 * size, shape)
        ragged = smooth_noise(
            rng, (rows.size, columns.size), max(0.7, size * rng.uniform(0.12, 0.3))
        )
        extent = 1 - np.hypot(rows, columns) / size + rng.uniform(0.08, 0.22) * ragged
        flake = np.clip(5 * extent, 0, 1) * (1 + rng.uniform(0.2, 0.7) * ragged[::-1])
        result[box] += log_uniform(rng, 0.1, 0.5) * flake
    if rng.random() < 0.08:
        fibre = smooth_noise(rng, shape, 2 * diameter)
        result += rng.uniform(0.1, 0.5) * np.exp(-np.minimum((fibre / 0.03) ** 2, 30))
    return result * np.clip(clearance / 2, 0, 1)


def shadows(rng: np.random.Generator, shape: Shape, diameter: float) -> np.ndarray:
    """Draw the spots and rings of dust far from focus, in units of the cells' contrast."""
    result = np.zeros(shape, np.float32)
    room = result.size / max(diameter, 16) ** 2 / 64
    typical = log_uniform(rng, 0.06, 0.3)
    for _ in range(rng.poisson(room * log_uniform(rng, 0.7, 35))):
        size = diameter * typical * rng.lognormal(0, 0.3) + 0.5
        box, rows, columns = window(rng.random(2) * shape, 3 * size, shape)
        radius = np.hypot(rows, columns) / size
        ripple = np.cos(rng.uniform(1.5, 4) * radius + rng.uniform(0, 2 * np.pi))
        result[box] += (
            log_uniform(rng, 0.1, 0.3 / typical**0.6) * ripple * np.exp(-(radius**2) / 1.5)
        )
    for _ in range(rng.poisson(room * 0.7)):
        size = diameter * log_uniform(rng, 0.2, 1.3)
        box, rows, columns = window(rng.random(2) * shape, 3 * size, shape)
        radius = np.hypot(rows, columns) / size
        if rng.random() < 0.6:
            result[box] += rng.normal(0, 1.8) * np.exp(-np.minimum(radius**2, 30))
        else:
            ring = np.exp(-np.minimum(((radius - 1) / 0.4) ** 2, 30))
            result[box] += rng.normal(0, 0.3) * ring * np.cos(rng.uniform(0, 7) * (radius - 1))
    return result


def grit(rng: np.random.Generator, clearance: np.ndarray, diameter: float) -> np.ndarray:
    """Draw dark grains with a pale rim, alone or in short chains, clear of the cells."""
    result = np.zeros(clearance.shape, np.float32)
    for _ in range(rng.poisson(result.size / max(diameter, 16) ** 2 / 64 * rng.choice([0.5, 5]))):
        centre, size = rng.random(2) * result.shape, diameter * rng.uniform(0.07, 0.2)
        darkness = log_uniform(rng, 0.4, 4) * float(rng.choice([1, -1], p=[0.85, 0.15]))
        for _ in range(rng.geometric(0.55)):
            box, rows, columns = window(centre, 3 * size, clearance.shape)
            radius = np.hypot(rows, columns) / size
            if radius.size and (clearance[box][radius < 1.6] > 0).all():
                core = np.exp(-np.minimum(radius ** rng.uniform(2, 5), 30))
                rim = np.exp(-np.minimum(((radius - 1.4) / 0.5) ** 2, 30))
                result[box] += darkness * (rng.uniform(0, 0.35) * rim - core)
            turn = rng.uniform(0, 2 * np.pi)
            centre = centre + size * rng.uniform(2, 4) * np.array([np.sin(turn), np.cos(turn)])
            darkness *= rng.uniform(0.4, 1.2)
    return result


def uneven_light(rng: np.random.Generator, shape: Shape, diameter: float) -> np.ndarray:
    """Draw a cloudy, sloping background, in units of the cells' contrast."""
    clouds = log_uniform(rng, 0.03, 1.0) * smooth_noise(rng, shape, 2.5 * max(diameter, 16))
    mottle = smooth_noise(rng, shape, diameter * log_uniform(rng, 0.1, 0.7))
    return ndimage.uniform_filter(clouds, 5) + log_uniform(rng, 0.01, 0.2) * mottle
