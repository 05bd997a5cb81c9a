"""``cgseg evaluate``."""

import json
from argparse import Namespace
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_cgseg.cells.labels.scores import Score, match_centres, match_masks
from napari_cgseg.cli.evaluate_tracks import count_movie, has_true_tracks
from napari_cgseg.cli.main import DONE, SOME_FAILED, UNUSABLE, complain
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import find_masks, in_order, is_image, stem
from napari_cgseg.io.files.outputs import CELL_OUTPUTS, POSE_OUTPUTS
from napari_cgseg.io.images.centres import read_centres
from napari_cgseg.io.images.gaps import spans
from napari_cgseg.io.images.masks import labelled_frames, open_labels
from napari_cgseg.io.images.reading import open_image
from napari_cgseg.tracks.scores import track_figures


def run(arguments: Namespace) -> int:
    """Print one line of JSON each for cells, tracks and poses, pooled over their results."""
    reference, results = Path(arguments.reference), Path(arguments.results)
    if not reference.exists():
        raise InputError(f"Cannot read {reference}: there is no such folder.")
    if not results.is_dir():
        raise InputError(f"Cannot read {results}: it is not a folder.")
    labels, poses = _named(results, CELL_OUTPUTS["labels"]), _named(results, POSE_OUTPUTS["csv"])
    if not labels and not poses:
        raise InputError(f"There is no NAME_labels.tif or NAME_poses.csv in {results}.")
    scored = 0
    score_poses = partial(_score_poses, tolerance=arguments.tolerance)
    movies = {name: path for name, path in labels.items() if has_true_tracks(reference, name, path)}
    stills = {name: path for name, path in labels.items() if name not in movies}
    for found, score in ((stills, _score_cells), (movies, _score_movies), (poses, score_poses)):
        count, figures = score(reference, found) if found else (0, {})
        if count:
            print(json.dumps(figures))
        scored += count
    return DONE if scored == len(labels) + len(poses) else SOME_FAILED if scored else UNUSABLE


def _named(folder: Path, ending: str) -> dict[str, Path]:
    paths = (path for path in in_order(folder) if path.name.endswith(ending))
    return {path.name.removesuffix(ending): path for path in paths}


def _score_cells(reference: Path, results: dict[str, Path]) -> tuple[int, dict[str, Any]]:
    listing = reference if reference.is_file() else reference / "centres.csv"
    centres = None
    # Results are no reference for themselves.
    apart = not next(iter(results.values())).parent.samefile(reference)
    masks = {name: find_masks(reference, name, results=apart) for name in results}
    if listing.exists():
        centres = {stem(n) if is_image(n) else n: c for n, c in read_centres(listing).items()}
    elif not any(masks.values()):
        raise InputError(f"{reference} has no centres.csv, and no NAME_masks for these results.")
    total, count = Score(), 0
    for name, path in results.items():
        try:
            if centres is None:
                total += _against_masks(path, masks[name])
            elif name in centres:
                total += _against_centres(path, centres[name])
            else:
                raise InputError(f"{listing} has no rows for {name}, so it is not scored.")
            count += 1
        except InputError as error:
            complain(str(error))
    if unmatched := [name for name in centres or () if name not in results]:
        more = f" and {len(unmatched) - 10} more" * (len(unmatched) > 10)
        complain(f"Rows of {listing} match no result: {', '.join(unmatched[:10])}{more}.")
    figures = {
        "images": count,
        "f1": total.f1,
        "precision": total.precision,
        "recall": total.recall,
    }
    if total.iou_sum:
        figures["mean_iou"] = total.mean_iou
    return count, _rounded(figures)


def _score_movies(reference: Path, results: dict[str, Path]) -> tuple[int, dict[str, Any]]:
    counts: Counter[str] = Counter()
    for name, path in results.items():
        try:
            counts.update(count_movie(reference, name, path))
        except InputError as error:
            complain(str(error))
    return counts["movies"], track_figures(counts)


def _against_masks(path: Path, masks: Path | None) -> Score:
    if masks is None:
        raise InputError(f"The reference has no masks for {path}, so it is not scored.")
    labels = open_image(path)
    truth = open_labels(masks, image=labels)
    for note in truth.notes:
        complain(note)
    scores = [match_masks(labels.read(i), each) for i, each in labelled_frames(truth, labels)]
    if not scores:
        raise InputError(f"{masks} has no labels in any frame, so {path} is not scored.")
    return sum(scores, Score())


def _against_centres(path: Path, centres: np.ndarray) -> Score:
    labels, total = open_image(path), Score()
    numbers = labels.numbers if labels.frame_axes == "T" else ()
    numbers = numbers or tuple(range(labels.n_frames))
    for index, number in enumerate(numbers):
        points = centres[centres[:, 0] == number, -len(labels.spatial_shape) :]
        if len(points):  # of a movie, often only some frames are marked
            total += match_centres(labels.read(index), points)
    if len(unmatched := np.setdiff1d(centres[:, 0], numbers)):
        complain(f"Rows of the reference match no frame of {path}: {spans(map(int, unmatched))}.")
    return total


def _score_poses(
    reference: Path, results: dict[str, Path], tolerance: float | None
) -> tuple[int, dict[str, Any]]:
    from napari_cgseg.api.poses import evaluate_poses
    from napari_cgseg.io.poses.reading import looks_like_detections

    files = [reference]
    if not looks_like_detections(reference) and reference.is_dir():
        files = list(filter(looks_like_detections, in_order(reference)))
    pairs = []
    for name, path in results.items():
        others = {stem(file): file for file in files if not file.samefile(path)}
        guesses = [f"{name}_truth", f"{name}_poses", name]
        if len(results) == 1:
            guesses[2:2] = [each for each in others if "truth" in each or len(others) == 1]
        truth = next((others[guess] for guess in guesses if guess in others), None)
        if truth is None:
            complain(f"{reference} has no pose file {name}_truth or {name}, so it is not scored.")
        else:
            pairs.append((path, truth))
    scores = evaluate_poses(*pairs, tolerance=tolerance)
    figures = {"files": len(pairs), "mAP": scores.mean}
    figures |= {"precision": scores.counts.precision, "recall": scores.counts.recall}
    return len(pairs), _rounded(figures) | {"AP": _rounded(scores.average_precision)}


def _rounded(figures: dict[str, float]) -> dict[str, Any]:
    return {name: round(value, 4) for name, value in figures.items()}
