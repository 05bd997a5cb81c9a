"""Segment a real ND2 time-lapse many times running, with its frames read from several threads."""

import argparse
import tempfile
from pathlib import Path

from napari_cgseg.cli.main import main as cgseg


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of reference data")
    parser.add_argument("--runs", type=int, default=50)
    options = parser.parse_args()
    movie, tables = options.data / "files" / "example-timelapse.nd2", []
    for _ in range(options.runs):
        with tempfile.TemporaryDirectory() as folder:
            if cgseg(["segment", str(movie), "-o", folder, "--quiet"]) == 0:
                tables.append(Path(folder, "example-timelapse_cells.csv").read_text())
    print(
        f"{len(tables)} of {options.runs} runs succeeded, with {len(set(tables))} distinct table."
    )


if __name__ == "__main__":
    main()
