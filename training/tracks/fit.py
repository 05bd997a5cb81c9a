"""Fit the costs of linking to simulated movies, and write the package's weights.json.

    python training/tracks/fit.py

No real image is used. It takes about ten minutes on one core.
"""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from movies import Example, masked, segmented
from sklearn.neural_network import MLPClassifier

from napari_cgseg.cells.candidates.candidates import OWN
from napari_cgseg.tracks.cells import weights
from napari_cgseg.tracks.cells.features import observe
from napari_cgseg.tracks.cells.history import History
from napari_cgseg.tracks.cells.mothers import mother_features
from napari_cgseg.tracks.cells.shapes import Shapes, pixel_step

MOVIES = {"budding": 110, "rods": 40, "round": 30}
SEGMENTED = 90
LAYERS = {
    "link": (32, 16),
    "division": (24,),
    "candidate": (12,),
    "appear": (16,),
    "vanish": (16,),
    "mother": (12,),
}
MOST_ROWS = 400_000

Rows = dict[str, list[tuple[np.ndarray, np.ndarray]]]


def add_rows(example: Example, rows: Rows) -> None:
    """Label the features of a movie. Links and ends are judged between true cells only."""
    ids, step = example.ids, pixel_step(example.frames, (1.0, 1.0))
    movie = list(observe(example.frames, step, example.kind != "budding"))
    found = [
        set(each[cells.kind == OWN].tolist())
        for each, cells in zip(ids, example.frames, strict=True)
    ]
    continued = [np.zeros(len(each), bool) for each in ids]
    for frame, (seen, here) in enumerate(zip(movie, ids, strict=True)):
        if not seen.cells.required.all():
            rows["candidate"].append((seen.candidate, here > 0))
        parent = np.array([example.parents.get(cell, -1) for cell in here.tolist()], int)
        explained = np.zeros(len(here), bool)
        for name, links, features in (
            ("link", seen.links, seen.link),
            ("division", seen.divisions, seen.division),
        ):
            if not len(links):
                continue
            back, _, target, twin = links.T
            before = np.array([ids[frame - b][s] for b, s in links[:, :2].tolist()])
            if name == "link":
                right = before == here[target]
            else:
                right = (
                    (before == parent[target])
                    & (before == parent[twin])
                    & (here[target] != here[twin])
                )
            for row in np.flatnonzero(right & (back > 1)):
                right[row] = not any(
                    {before[row], here[target[row]]} & found[frame - b] for b in range(1, back[row])
                )
            real = (before > 0) & (here[target] > 0) & ((twin < 0) | (here[twin] > 0))
            rows[name].append((features[real], right[real]))
            explained[target[right]] = explained[twin[right & (twin >= 0)]] = True
            for b, s in links[right, :2].tolist():
                continued[frame - b][s] = True
        if frame:
            rows["appear"].append((seen.appear[here > 0], ~explained[here > 0]))
    for seen, here, goes_on in zip(movie[:-3], ids, continued, strict=False):
        rows["vanish"].append((seen.vanish[here > 0], ~goes_on[here > 0]))
    if example.kind == "budding":
        # Where cells differ much in size, the typical one may be far larger than a young mother.
        for scale in (0.7, 0.85, 1.05):
            shapes = [Shapes.of(cells, step * scale) for cells in example.frames]
            rows["mother"].append(mother_rows(example, shapes))


def mother_rows(example: Example, shapes: list[Shapes]) -> tuple[np.ndarray, np.ndarray]:
    """Label the possible mothers of the true tracks."""
    real = [
        np.flatnonzero((ids > 0) & (cells.kind == OWN))
        for ids, cells in zip(example.ids, example.frames, strict=True)
    ]
    tracks = [ids[each] for ids, each in zip(example.ids, real, strict=True)]
    history = History([every.only(each) for every, each in zip(shapes, real, strict=True)], tracks)
    buds, mothers, features = mother_features(history)
    parents = [example.parents.get(bud, 0) for bud in history.track[buds].tolist()]
    return features, history.track[mothers] == parents


def fit(rows: list[tuple[np.ndarray, np.ndarray]], layers: tuple[int, ...]) -> list:
    """Return a perceptron's layers, with the scaling of its inputs folded into the first."""
    features, truth = (
        np.concatenate(each) for each in zip(*(r for r in rows if len(r[1])), strict=True)
    )
    kept = np.random.default_rng(0).permutation(len(truth))[:MOST_ROWS]
    features, truth = features[kept], truth[kept]
    mean, scale = features.mean(axis=0), features.std(axis=0) + 0.05
    model = MLPClassifier(layers, alpha=0.01, batch_size=min(500, len(truth) // 40), random_state=0)
    for rate in (0.01, 0.003, 0.001, 0.0003):
        model.learning_rate_init = rate
        vars(model).pop("_optimizer", None)
        for _ in range(int(np.clip(1_500_000 // len(truth), 4, 30))):
            model.partial_fit((features - mean) / scale, truth, classes=[False, True])
    print(f"{len(truth):,} rows, {truth.mean():.1%} true, loss {model.loss_:.4f}", flush=True)
    matrices, biases = (
        [m.astype(float) for m in model.coefs_],
        [b.astype(float) for b in model.intercepts_],
    )
    matrices[0] /= scale[:, None]
    biases[0] -= mean @ matrices[0]
    return [
        [m.round(4).tolist(), b.round(4).tolist()] for m, b in zip(matrices, biases, strict=True)
    ]


def main(examples: list[Example]) -> None:
    rows: Rows = defaultdict(list)
    for example in examples:
        add_rows(example, rows)
    fitted = {name: fit(rows[name], LAYERS[name]) for name in sorted(rows)}
    path = Path(weights.__file__).with_name(weights.WEIGHTS_FILE)
    path.write_text(json.dumps(fitted, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    from_masks = [masked(seed, kind) for kind, count in MOVIES.items() for seed in range(count)]
    main([*from_masks, *map(segmented, range(SEGMENTED))])
