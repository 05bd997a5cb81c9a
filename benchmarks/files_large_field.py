"""Peak memory and time per pixel of a large field, beside a 1024 × 1024 field.

The large field is the small simulated one mirrored in both directions, so their density is equal.
"""

import argparse
import tempfile
from pathlib import Path

from files_measuring import measure, simulated_field
from measuring import in_new_process

SMALL = 1024


def write_fields(folder: Path, side: int) -> None:
    import numpy as np
    import tifffile

    image = simulated_field(SMALL)
    for each in (SMALL, side):
        tifffile.imwrite(folder / f"{each}.tif", np.pad(image, (0, each - SMALL), "symmetric"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=8192)
    side = parser.parse_args().side
    print("| Field | Cells | Status | Seconds | µs a pixel | Peak memory (GB) |")
    print("|---|---|---|---|---|---|")
    rates = []
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write_fields, Path(folder), side)
        for each, repeats in ((SMALL, 3), (side, 1)):
            run = in_new_process(measure, Path(folder, f"{each}.tif"), repeats)
            rates.append(1e6 * run["seconds"] / each**2)
            print(
                f"| {each} × {each} | {run['cells']:,} | {run['status']} | {run['seconds']:.1f} "
                f"| {rates[-1]:.2f} | {run['peak'] / 1e9:.2f} |",
                flush=True,
            )
    print(f"\nThe large field takes {rates[1] / rates[0]:.2f} times as long a pixel.")


if __name__ == "__main__":
    main()
