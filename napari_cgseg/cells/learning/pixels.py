"""Fit the pixel classifier to views."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage
from skimage.segmentation import find_boundaries
from sklearn.neural_network import MLPClassifier

from napari_cgseg.cells.maps.classifier import Perceptron, PixelClassifier
from napari_cgseg.cells.pixels.filters import context_features

Features = list[np.ndarray]
Report = Callable[[float], None]

_STAGES = 3
_HIDDEN = (64, 32)
_STEPS = 4000
_DECAY = 7000.0
_BATCH = 256
_SAMPLES = 250_000
_STEPS_AT_ONCE = 50


def fit_classifier(
    features: Sequence[Features],
    truths: Sequence[np.ndarray],
    labelled_voxels: float,
    rng: np.random.Generator,
    report: Report,
) -> PixelClassifier:
    """Fit each stage to the features of the views and to the maps of the stage before.

    The fewer ``labelled_voxels`` the cells have on the working grid, the more the weights are
    held back from learning them by heart.
    """
    decay = float(np.clip(_DECAY / labelled_voxels, 0.02, 1.0))
    targets, weights = zip(*(targets_of(truth) for truth in truths), strict=True)
    total = sum(float(weight.sum()) for weight in weights)
    stages: list[Perceptron] = []
    guesses: list[np.ndarray | None] = [None] * len(features)
    for stage in range(_STAGES):
        rows, answers = [], []
        for index, base in enumerate(features):
            report((stage + 0.3 * index / len(features)) / _STAGES)
            seen = base
            if stages:
                guesses[index] = guess = stages[-1](_with_context(base, guesses[index]))
                seen = _with_context(base, guess)
            chosen = np.flatnonzero(rng.random(base[0].size) < weights[index] * _SAMPLES / total)
            rows.append(take_rows(seen, chosen))
            answers.append(targets[index][chosen])

        def report_fit(done: float, stage: int = stage) -> None:
            report((stage + 0.3 + 0.7 * done) / _STAGES)

        data = np.concatenate(rows), np.concatenate(answers)
        stages.append(fit_perceptron(*data, rng, report_fit, decay, _HIDDEN, _STEPS))
    return PixelClassifier(tuple(stages))


def take_rows(features: Features, voxels: np.ndarray) -> np.ndarray:
    """Return the features of those voxels (flat indices), one row each."""
    return np.array([feature.ravel()[voxels] for feature in features], np.float32).T


def fit_perceptron(
    rows: np.ndarray,
    answers: np.ndarray,
    rng: np.random.Generator,
    report: Report,
    decay: float,
    hidden: tuple[int, ...],
    steps: int,
) -> Perceptron:
    """Fit a perceptron in short rounds, between which it can report and be cancelled."""
    mean, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-3
    rows = np.ascontiguousarray((rows - mean) / scale)
    network = MLPClassifier(
        hidden,
        alpha=decay,
        batch_size=_BATCH,
        learning_rate_init=0.004,
        shuffle=False,
        random_state=int(rng.integers(2**31)),
    )
    classes = np.arange(max(2, answers[0].size))
    rounds = steps // _STEPS_AT_ONCE
    history = []
    for done in range(rounds):
        report(done / rounds)
        batch = rng.integers(len(rows), size=_STEPS_AT_ONCE * _BATCH)
        network.partial_fit(rows[batch], answers[batch], classes=classes)
        if done >= 0.75 * rounds:
            history.append([part.copy() for part in network.coefs_ + network.intercepts_])
    # Averaging the last weights removes the jitter of a constant learning rate.
    mean_parts = [np.mean(parts, axis=0) for parts in zip(*history, strict=True)]
    weights, biases = mean_parts[: len(hidden) + 1], mean_parts[len(hidden) + 1 :]
    weights[0] = weights[0] / scale[:, None]
    biases[0] = biases[0] - mean @ weights[0]
    return Perceptron(tuple(zip(weights, biases, strict=True)))


def _with_context(base: Features, guess: np.ndarray | None) -> Features:
    return base if guess is None else base + context_features(list(guess))


def targets_of(truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the classifier's outputs for each voxel, and how often to sample it."""
    cells = np.maximum(truth, 0)
    boundary = find_boundaries(cells)
    depth = ndimage.distance_transform_edt((cells > 0) & ~boundary)
    deepest = np.zeros(cells.max() + 1)
    np.maximum.at(deepest, cells, depth)
    core = depth > 0.4 * deepest[cells]
    # An unlabelled voxel beside a cell is on an outline; if it is not background, another cell's.
    targets = np.column_stack([(truth != 0).ravel(), boundary.ravel(), core.ravel()])

    others = np.where(cells > 0, cells, cells.max() + 1)
    between_cells = ndimage.maximum_filter(cells, 5) > ndimage.minimum_filter(others, 5)
    near_cell = ndimage.maximum_filter(cells > 0, 9)
    weights = (0.3 + 0.7 * near_cell + 2.0 * between_cells) * ((truth >= 0) | boundary)
    return targets, weights.ravel()
