"""Simulated movies as the linker sees them, with the true id of every candidate."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_cgseg.cells.candidates.candidates import Candidates
from napari_cgseg.cells.candidates.listing import list_candidates
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.cells.model import builtin_model
from napari_cgseg.cells.pipeline import CellPipeline
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.cells.simulation.fields import log_uniform, smooth_noise
from napari_cgseg.cells.simulation.movies import Movie, film, simulate_movie
from napari_cgseg.solver.solver import Solver


@dataclass
class Example:
    """``ids`` has, for each frame, the true id of each candidate or 0."""

    frames: list[Candidates]
    ids: list[np.ndarray]
    parents: dict[int, int]
    present: list[set[int]]
    kind: str


def random_movie(rng: np.random.Generator, kind: str, frames: int, side: int) -> Movie:
    """From a few cells that hardly move to a full field at a slow frame rate."""
    interval, sparse = log_uniform(rng, 0.015, 0.18), rng.random() < 0.25
    return simulate_movie(
        int(rng.integers(2**31)),
        frames,
        (side, side),
        kind=kind,
        coverage=log_uniform(rng, 0.01, 0.1) if sparse else rng.uniform(0.12, 0.8),
        interval=interval,
        stirring=np.sqrt(interval) * log_uniform(rng, 0.05, 0.3 if sparse else 1.3),
        jitter=np.sqrt(interval) * log_uniform(rng, 0.015, 1.0 if kind == "round" else 0.25),
        upheavals=rng.choice([0, 0.1, 0.3]) / (3 if sparse or kind == "rods" else 1),
        jumps=rng.choice([0, 0.2, 2], p=[0.5, 0.3, 0.2]),
        turnover=rng.choice([0, 0.003, 0.02], p=[0.5, 0.35, 0.15]),
        central=rng.random() < 0.5,
    )


def segmented(seed: int) -> Example:
    """A yeast movie that is imaged and then segmented, so that its errors are the product's."""
    rng = np.random.default_rng([seed, 1])
    movie = random_movie(rng, "budding", 10, 288)
    images = film(
        movie, seed, rng.choice(["bright-field", "phase-contrast", "dic"], p=[0.6, 0.3, 0.1])
    )
    frames, diameter = [], movie.diameter * rng.uniform(0.95, 1.12)
    for image in images:
        scene = CellPipeline(image, model=builtin_model("yeast")).prepare(
            CellSettings(diameter * rng.uniform(0.96, 1.04))
        )
        groups = Solver().solve(scene.problem).groups
        frames.append(list_candidates(scene, groups, LabelRuns.of(scene.labels(groups)), (), image))
    return _example(frames, movie.masks(), movie, "budding")


def masked(seed: int, kind: str) -> Example:
    """True masks, spoilt as another tool's might be: ragged, shrunk, and with cells missed."""
    rng = np.random.default_rng([seed, 2])
    movie = random_movie(rng, kind, 24 if kind == "budding" else 14, 320)
    ragged, shrunk = log_uniform(rng, 0.05, 0.7), rng.uniform(0, 2.5 if kind == "round" else 1)
    smallest, missed = log_uniform(rng, 8, 130), rng.choice([0, 0.004, 0.025])
    count, unsteady = len(movie.frames[0].radii), log_uniform(rng, 0.02, 0.3)
    own = rng.normal(0, 1, (count + 1, 2)) * (1, 0.2)
    blur, has_image = log_uniform(rng, 0.1, 1.2), rng.random() < 0.6
    frames, truths = [], []
    for drawing in movie.drawings():
        wobble = ragged * smooth_noise(rng, movie.shape, 4) + drawing.spread(
            rng.normal(0, unsteady, count)
        )
        truth = (drawing.nearest + 1) * (drawing.depth > np.maximum(shrunk + wobble, 0))
        sizes = np.bincount(truth.ravel(), minlength=count + 1)
        seen = (sizes * rng.lognormal(0, 0.25, count + 1) > smallest) & (
            rng.random(count + 1) >= missed
        )
        seen[0] = False
        labels = (np.cumsum(seen) * seen)[truth]
        look = own + blur * rng.standard_t(4, own.shape) * (1, 0.4)
        image = look[truth, 0] + np.exp(look[truth, 1]) * rng.normal(0, 1, truth.shape)
        frames.append(
            Candidates.given(LabelRuns.of(labels), int(seen.sum()), image if has_image else None)
        )
        truths.append(truth)
    return _example(frames, np.array(truths), movie, kind)


def _example(frames: list[Candidates], truths: np.ndarray, movie: Movie, kind: str) -> Example:
    ids = [_true_ids(cells, truth) for cells, truth in zip(frames, truths, strict=True)]
    present = [
        set((np.flatnonzero(np.bincount(each.ravel())[1:] >= 10) + 1).tolist()) for each in truths
    ]
    return Example(frames, ids, movie.parents, present, kind)


def _true_ids(cells: Candidates, truth: np.ndarray) -> np.ndarray:
    """A candidate is a true cell if it holds that cell's centre alone, and fits it fairly."""
    count, pieces = int(truth.max()), cells.pieces.array()
    sizes = np.bincount(truth.ravel(), minlength=count + 1)
    real = np.flatnonzero(sizes[1:] >= 10) + 1
    centres = np.rint(ndimage.center_of_mass(truth > 0, truth, real)).astype(int).reshape(-1, 2)
    under = pieces[tuple(centres.T)].astype(int) - 1
    ids = np.zeros(len(cells.kind), int)
    for candidate in range(len(ids)):
        held = real[np.isin(under, cells.uses[cells.uses[:, 0] == candidate, 1])]
        if len(held) == 1 and cells.sums[candidate, 0, 0] > 0.5 * sizes[held[0]] - 50:
            ids[candidate] = held[0]
        elif len(held) > 1 and np.sort(sizes[held])[-2] < 70:  # it swallowed a tiny bud
            ids[candidate] = held[sizes[held].argmax()]
    return ids
