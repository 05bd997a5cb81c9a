"""Fit the shipped θ, φ, Γ offset and confidence to the built-in network's maps.

Run it again whenever the network changes; it takes about a minute. It uses simulated images
and the phase_lifecycle folder only, and writes the package's costs.json.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage.io import imread
from skimage.measure import label
from skimage.segmentation import find_boundaries, slic

from napari_cgseg.cells import model as model_module
from napari_cgseg.cells.learning.fitting import Example, fit_costs
from napari_cgseg.cells.maps.cell_maps import CellMaps, network_maps
from napari_cgseg.cells.maps.given_maps import complete_maps
from napari_cgseg.cells.maps.network import WORKING_DIAMETER, Network, builtin_network
from napari_cgseg.cells.pixels.cleaning import clean
from napari_cgseg.cells.pixels.resampling import Grid, resize
from napari_cgseg.cells.settings import Proportions
from napari_cgseg.cells.simulation.rods import simulate_rods
from napari_cgseg.cells.simulation.yeast import simulate_colony

SHAPE = (224, 224)
MODALITIES = ("bright-field", "phase-contrast", "bright-field", "dic", "bright-field")
COVERAGES = (0.7, 0.1, 0.4, 0.9, 0.2, 0.6, 0.03)
LIFECYCLE_DIAMETER = 37.0
SHRINKAGE = 2.0


def scenes(data: Path, count: int) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """Yield images, masks and the diameter to assume, which is a little wrong, as in use."""
    rng = np.random.default_rng(0)
    for index in range(count):
        diameter = WORKING_DIAMETER * rng.uniform(0.85, 1.25)
        modality, coverage = (each[index % len(each)] for each in (MODALITIES, COVERAGES))
        colony = simulate_colony(1000 + index, SHAPE, diameter, modality, coverage, index % 9 == 0)
        yield *colony, WORKING_DIAMETER
    paths = sorted((data / "cells" / "phase_lifecycle").glob("*.tif"))
    if not paths:
        raise SystemExit(f"no images in {data / 'cells' / 'phase_lifecycle'}")
    for path in paths[::4]:
        masks = imread(path.with_name(f"{path.stem}_masks.png")).astype(np.int32)
        yield imread(path), masks, LIFECYCLE_DIAMETER


def flawed_maps(masks: np.ndarray, grid: Grid, kind: int) -> CellMaps:
    """Imitate another tool's output: a foreground map, a boundary map, or both."""
    rng = np.random.default_rng(kind)

    def flawed(mask: np.ndarray) -> np.ndarray:
        noise = ndimage.gaussian_filter(rng.normal(0, 1, mask.shape), 2)
        return np.clip(1.2 * ndimage.gaussian_filter(1.0 * mask, 0.8) + 0.8 * noise, 0, 1)

    outlines = find_boundaries(masks)
    if kind % 3 == 0:
        return complete_maps(grid, flawed((masks > 0) & ~outlines), None, None)
    foreground = flawed(masks > 0) if kind % 3 == 1 else None
    return complete_maps(grid, foreground, flawed(outlines), None)


def plain_superpixels(image: np.ndarray, masks: np.ndarray, maps: CellMaps, kind: int) -> Example:
    """Imitate a user's superpixels, which cover the background and know nothing of the maps."""
    maps = flawed_maps(masks, maps.grid, kind // 2) if kind % 2 else maps
    side = 0.35 * maps.grid.diameter
    pieces = slic(image, round(image.size / side**2), 0.15, sigma=1, channel_axis=None)
    if kind % 3 == 0:  # some tools follow the outlines exactly
        pieces = label(pieces + masks * (pieces.max() + 1), connectivity=1)
    return Example.from_superpixels(maps.at_full_resolution(), pieces.astype(np.int32), masks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data folder")
    parser.add_argument("--network", type=Path, help="an ONNX file in place of the shipped one")
    parser.add_argument("--scenes", type=int, default=105, help="how many to simulate")
    default = Path(model_module.__file__).parent / model_module.COSTS_FILE
    parser.add_argument("-o", "--output", type=Path, default=default)
    arguments = parser.parse_args()
    network = Network(arguments.network.read_bytes()) if arguments.network else builtin_network()

    proportions = Proportions()
    examples: dict[str, list[Example]] = defaultdict(list)
    for index, (image, masks, diameter) in enumerate(scenes(arguments.data, arguments.scenes)):
        grid = Grid.isotropic(image.shape, (1, 1), diameter, WORKING_DIAMETER)
        maps = network_maps(network, resize(clean(image).pixels, grid.shape), grid)
        examples["network"].append(Example.from_maps(maps, masks, proportions))
        if index % 8 == 1:
            examples["given_superpixels"].append(plain_superpixels(image, masks, maps, index // 8))
        if index % 8 == 0:
            other = complete_maps(grid, maps.foreground, maps.boundary, None)
        elif index % 8 == 4:
            other = flawed_maps(masks, grid, index // 8)
        elif index % 16 == 2 and image.shape == SHAPE:
            masks = simulate_rods(index, SHAPE, width=13)[1]
            other = flawed_maps(masks, grid, index // 16)
        else:
            continue
        examples["given_maps"].append(Example.from_maps(other, masks, proportions))

    costs = {
        name: asdict(fit_costs(each, proportions, None, SHRINKAGE))
        for name, each in examples.items()
    }
    rounded = json.loads(json.dumps(costs), parse_float=lambda text: round(float(text), 4))
    arguments.output.write_text(json.dumps(rounded, indent=1) + "\n", encoding="utf-8")
    print(f"wrote {arguments.output}; offsets", {name: costs[name]["offset"] for name in costs})


if __name__ == "__main__":
    main()
