"""What linking adds to a movie's time, and how its time grows with the frames and the cells."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from cells_data import YIT_SETS
from tracks_accuracy import yit_movie

from napari_cgseg import segment, track
from napari_cgseg.cells.simulation.movies import simulate_movie


def seconds(work: Callable[[], object], repeats: int = 2) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def tiled(masks: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Copies of a label movie side by side, with ids of their own."""
    copies = np.arange(rows * columns).reshape(rows, columns) * masks.max()
    return np.block([[(masks + each) * (masks > 0) for each in line] for line in copies])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    print("| Set | Frames alone (s) | With linking (s) | Added |\n|---|---|---|---|")
    for number in YIT_SETS:
        movie = yit_movie(data, number)[0]
        segment(movie[:3], axes="TYX")
        alone, linked = (
            seconds(lambda m=movie, on=on: segment(m, axes="TYX", track=on)) for on in (False, True)
        )
        print(f"| {number} | {alone:.1f} | {linked:.1f} | {linked / alone - 1:.0%} |", flush=True)

    link = partial(track, division="budding")
    long = simulate_movie(0, 500, (320, 320), coverage=0.9, interval=0.01).masks()
    wide = simulate_movie(1, 20, (448, 448), coverage=0.9, interval=0.02).masks()
    print(
        "\n| Simulated masks | Cells | Seconds | Cells | Seconds | Ratio |",
        "|---" * 6 + "|",
        sep="\n",
    )
    for title, sizes in (
        # The number of cells changes over a movie, so its tenths are averaged.
        ("10 times the frames", (np.split(long, 10), [long])),
        ("10 times the cells", ([wide], [tiled(wide, 2, 5)])),
    ):
        times = [np.mean([seconds(partial(link, movie)) for movie in each]) for each in sizes]
        counts = [
            sum(len(np.unique(frame)) - 1 for frame in np.concatenate(each)) // len(each)
            for each in sizes
        ]
        figures = " | ".join(
            f"{count:,} | {spent:.2f}" for count, spent in zip(counts, times, strict=True)
        )
        print(f"| {title} | {figures} | {times[1] / times[0]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
