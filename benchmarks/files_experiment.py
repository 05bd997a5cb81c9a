"""Time to assemble a folder of many small files, beside one of a tenth as many.

The files are named as Micro-Manager names them, for 10 positions and 2 channels. Assembling is
planning the batch and opening every position. Asking for any pixel meanwhile is an error.
"""

import argparse
import io
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import tifffile

from napari_cgseg.batch.plan import plan_jobs
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.images.raw_image import PlaneArray
from napari_cgseg.io.images.reading import open_image

POSITIONS, CHANNELS = 10, 2


def write_folder(folder: Path, count: int) -> None:
    folder.mkdir()
    tifffile.imwrite(content := io.BytesIO(), np.zeros((16, 16), np.uint16))
    for t, p, c in np.ndindex(count // (POSITIONS * CHANNELS), POSITIONS, CHANNELS):
        name = f"img_channel{c:03}_position{p:03}_time{t:09}_z000.tif"
        (folder / name).write_bytes(content.getvalue())


def assemble(folder: Path, count: int) -> float:
    started = time.process_time()
    with mock.patch.object(
        PlaneArray, "__getitem__", side_effect=AssertionError("a pixel is read")
    ):
        jobs, _ = plan_jobs("cells", [folder], folder / "out", RunSettings(), (), {}, True, False)
        movies = [open_image(job.files) for job in jobs]
    seconds = time.process_time() - started
    shapes = [(movie.n_frames, len(movie.channel_names)) for movie in movies]
    assert shapes == [(count // (POSITIONS * CHANNELS), CHANNELS)] * POSITIONS
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=50_000)
    counts = [(files := parser.parse_args().files) // 10, files]
    with tempfile.TemporaryDirectory() as parent:
        for count in counts:
            write_folder(Path(parent, str(count)), count)
        assemble(Path(parent, str(counts[0])), counts[0])  # imports
        runs = [[assemble(Path(parent, str(n)), n) for n in counts] for _ in range(3)]
    seconds = np.median(runs, axis=0)
    print("| Files | CPU seconds | µs a file |\n|---|---|---|")
    for count, each in zip(counts, seconds, strict=True):
        print(f"| {count:,} | {each:.2f} | {1e6 * each / count:.0f} |")
    print(f"\nThe large folder takes {seconds[1] / seconds[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
