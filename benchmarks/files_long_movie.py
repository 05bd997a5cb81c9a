"""Peak memory of a long movie, beside one of a tenth as many frames.

Each frame is one simulated colony, moved by a pixel. Cells are tracked and measured.
"""

import argparse
import tempfile
from pathlib import Path

from files_measuring import measure, simulated_field
from measuring import in_new_process


def write_movies(folder: Path, lengths: tuple[int, ...], side: int) -> None:
    import numpy as np
    import tifffile

    image = simulated_field(side)
    for length in lengths:
        movie = np.stack([np.roll(image, frame, axis=1) for frame in range(length)])
        tifffile.imwrite(folder / f"{length}.tif", movie, imagej=True, metadata={"axes": "TYX"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=500)
    parser.add_argument("--side", type=int, default=384)
    options = parser.parse_args()
    lengths = (options.frames // 10, options.frames)
    print(f"| Frames of {options.side} × {options.side} | Cells | Seconds | Peak memory (MB) |")
    print("|---|---|---|---|")
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write_movies, Path(folder), lengths, options.side)
        for length in lengths:
            run = in_new_process(measure, Path(folder, f"{length}.tif"))
            peaks.append(run["peak"] / 1e6)
            print(
                f"| {length} | {run['cells']:,} | {run['seconds']:.1f} | {peaks[-1]:.0f} |",
                flush=True,
            )
    print(f"\nThe long movie needs {peaks[1] / peaks[0]:.2f} times the memory.")


if __name__ == "__main__":
    main()
