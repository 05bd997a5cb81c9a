"""Tracks and parents on real movies, beside LapTrack, Ultrack and linking frame by frame.

The peers link the cells that we find in single frames, each in an environment of its own:

    python -m venv DIR && DIR/bin/pip install laptrack==0.17.1 scikit-image    # or ultrack==0.8.0
"""

import argparse
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from cells_data import YIT_SETS
from skimage.io import imread

from napari_cgseg import segment, track
from napari_cgseg.cells.candidates.candidates import Candidates
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.tracks.cells.costs import costs_of
from napari_cgseg.tracks.cells.features import observe
from napari_cgseg.tracks.cells.shapes import pixel_step
from napari_cgseg.tracks.program import MovieSolver
from napari_cgseg.tracks.scores import count_tracks, marks_of, track_figures

DIAMETER = 28
PEER_SETTINGS = {"laptrack": (15, 20, 30, 45), "ultrack": (15, 30)}  # the farthest link, in pixels


def yit_movie(data: Path, number: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the frames, and for each the (id, y, x) of its true cells."""
    folder = data / "cells" / "yit" / f"set{number}"
    marks = pd.read_csv(folder / "marks.csv").groupby("frame")
    movie = np.array([imread(path) for path in sorted(folder.glob("frame*.png"))])
    return movie, [rows[["id", "y", "x"]].to_numpy() for _, rows in marks]


def frame_by_frame(cells: np.ndarray, movie: np.ndarray) -> np.ndarray:
    """Our costs, with each frame's cells fixed and each frame settled before the next is seen."""
    frames = [
        Candidates.given(LabelRuns.of(c), int(c.max()), image)
        for c, image in zip(cells, movie, strict=True)
    ]
    steps = map(costs_of, observe(frames, pixel_step(frames, (1, 1)), fission=False))
    choices = MovieSolver(window=1, look_ahead=0, reach=1).solve(steps)
    return np.array(
        [np.append(0, each.tracks + 1)[c] for c, each in zip(cells, choices, strict=True)]
    )


def by_peer(name: str, python: Path, cells: np.ndarray, farthest: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "labels.npy"), cells)
        script = Path(__file__).with_name("tracks_peers.py")
        subprocess.run(
            [python, script, name, path, str(farthest)], check=True, cwd=folder, capture_output=True
        )
        return np.load(path)


def jumping(movie: np.ndarray, marks: list[np.ndarray], seed: int) -> dict[str, Counter[str]]:
    """Score a steady crop and one that jumps by up to two diameters, on cells always in view."""
    random, margin = np.random.default_rng(seed), 2 * DIAMETER
    offsets = np.zeros((len(movie), 2), int)
    for frame in range(1, len(movie)):
        angle, length = random.uniform(0, 2 * np.pi), random.uniform(0, margin)
        jump = length * np.array([np.sin(angle), np.cos(angle)])
        offsets[frame] = np.clip(offsets[frame - 1] + jump, -margin, margin)
    side, points = np.array(movie.shape[1:]) - 2 * margin, np.concatenate(marks)
    times = np.repeat(np.arange(len(marks)), [len(each) for each in marks])
    inside = np.ones(len(points), bool)
    for shifts in (offsets, 0 * offsets):
        local = points[:, 1:] - margin - shifts[times]
        inside &= ((local > DIAMETER / 2) & (local < side - DIAMETER / 2)).all(axis=1)
    staying = np.setdiff1d(points[:, 0], points[~inside, 0])
    counts = {}
    for name, shifts in (("steady", 0 * offsets), ("jumping", offsets)):
        corners = margin + shifts
        crops = [
            frame[y : y + side[0], x : x + side[1]]
            for frame, (y, x) in zip(movie, corners, strict=True)
        ]
        labels = segment(np.array(crops), axes="TYX").labels
        kept = [
            each[np.isin(each[:, 0], staying)] - [0, *corner]
            for each, corner in zip(marks, corners, strict=True)
        ]
        # Only the result's cells that cover one of these count as its claims.
        under = [
            frame[tuple(np.rint(each[:, 1:]).astype(int).T)]
            for frame, each in zip(labels, kept, strict=True)
        ]
        counts[name] = count_tracks(
            (f * np.isin(f, u), k) for f, u, k in zip(labels, under, kept, strict=True)
        )
    return counts


def row(title: str, counts: list[Counter[str]]) -> None:
    figures = [track_figures(each) for each in counts]
    links, cells = (
        ", ".join(f"{each[name]:.4f}" for each in figures) for name in ("link_f1", "f1")
    )
    total = track_figures(sum(counts, Counter()))
    whole = "{} of {}".format(*total["whole"])
    print(f"| {title} | {links} | {cells} | {total['switches']} | {whole} |", flush=True)


def lineages(data: Path) -> None:
    print("\n| Movie | From | Right parents | Other claims | Link F1 |\n|---|---|---|---|---|")
    for name, source in (
        ("yeast_lyn", "masks"),
        ("ecoli_supersegger", "masks"),
        ("yeast_phylocell", "images"),
    ):
        folder = data / "movies" / name
        masks = np.array([imread(path) for path in sorted(folder.glob("*_masks.png"))])
        if source == "masks":
            result = track(masks)
        else:
            result = segment(
                np.array([imread(path) for path in sorted(folder.glob("frame???.png"))]), axes="TYX"
            )
        tables = result.tracks, pd.read_csv(folder / "lineage.csv")
        parents = [each[each["parent"] > 0].set_index("id")["parent"].to_dict() for each in tables]
        found = track_figures(
            count_tracks(zip(result.labels, map(marks_of, masks), strict=True), *parents)
        )
        right = "{} of {}".format(*found["parents"])
        print(
            f"| `{name}` | {source} | {right} | {found['false_parents']} | {found['link_f1']} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    for peer in PEER_SETTINGS:
        parser.add_argument(f"--{peer}", type=Path, metavar="PYTHON")
    options = parser.parse_args()
    movies = [yit_movie(options.data, number) for number in YIT_SETS]

    def scored(labels: list[np.ndarray], step: int = 1) -> list[Counter[str]]:
        truths = [marks[::step] for _, marks in (movies if step == 1 else movies[1:3])]
        return [count_tracks(zip(*each, strict=True)) for each in zip(labels, truths, strict=True)]

    print(
        "| Sets 1, 3, 4 and 6 | Link F1 | F1 of cells | Switches | Whole tracks |",
        "|---" * 5 + "|",
        sep="\n",
    )
    row("The movie solve", scored([segment(movie, axes="TYX").labels for movie, _ in movies]))
    cells = [segment(movie, axes="TYX", track=False).labels for movie, _ in movies]
    pairs = [(each, movie) for each, (movie, _) in zip(cells, movies, strict=True)]
    row(
        "Single frames' cells, by `track`",
        scored([track(each, image=movie).labels for each, movie in pairs]),
    )
    row("The same, linked frame by frame", scored([frame_by_frame(*each) for each in pairs]))
    for peer, settings in PEER_SETTINGS.items():
        if (python := getattr(options, peer)) is not None:
            runs = [
                scored([by_peer(peer, python.absolute(), each, far) for each in cells])
                for far in settings
            ]
            best = [
                max(each, key=lambda c: track_figures(c)["link_f1"])
                for each in zip(*runs, strict=True)
            ]
            row(f"{peer}, the best of its settings for each set", best)
    thirds = [segment(movie[::3], axes="TYX").labels for movie, _ in movies[1:3]]
    row("Every third frame of sets 3 and 4", scored(thirds, 3))
    jumps = [jumping(*each, seed) for seed, each in enumerate(movies)]
    for name in ("steady", "jumping"):
        row(f"Cropped, {name}", [each[name] for each in jumps])
    lineages(options.data)


if __name__ == "__main__":
    main()
