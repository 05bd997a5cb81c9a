"""Fit the shipped θ, φ, Γ offset and confidence to a built-in network's maps.

Run it again whenever that network changes; it takes about a minute, and rewrites that model's
part of the package's costs.json. With yeast go the costs of users' own maps and superpixels.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from real import ROD_DIAMETER, read_folder
from scipy import ndimage
from skimage.measure import label
from skimage.segmentation import find_boundaries, slic

from napari_cgseg.cells import model as model_module
from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.learning.fitting import Example, fit_costs
from napari_cgseg.cells.maps.cell_maps import CellMaps, network_maps
from napari_cgseg.cells.maps.given_maps import complete_maps
from napari_cgseg.cells.maps.network import WORKING_DIAMETER, builtin_network
from napari_cgseg.cells.maps.survey import survey
from napari_cgseg.cells.pixels.cleaning import clean
from napari_cgseg.cells.pixels.resampling import Grid, resize
from napari_cgseg.cells.simulation.rods import simulate_bacteria, simulate_fission_yeast
from napari_cgseg.cells.simulation.yeast import simulate_colony, simulate_tight_colony

SHAPE = (224, 224)
MODALITIES = ("bright-field", "phase-contrast", "bright-field", "dic", "bright-field")
COVERAGES = (0.7, 0.1, 0.4, 0.9, 0.2, 0.6, 0.03)
LIFECYCLE_DIAMETER = 37.0
SHRINKAGE = 2.0
SPECK = 0.02  # of a typical cell's area: less than the smallest bud that is simulated
LEANING = {"nuclei": 1.0}
"""Log-odds in favour of joining. Without them, nuclei were cut too readily in trials."""


Case = tuple[np.ndarray, np.ndarray, float]
"""An image, its masks, and the diameter to assume, which is a little wrong, as in use."""


def yeast(cells: Path) -> Iterator[Case]:
    yield from simulated(simulate_colony, WORKING_DIAMETER, 105)
    for real in read_folder(cells / "phase_lifecycle")[::4]:
        yield *real.scene[:2], LIFECYCLE_DIAMETER
    for seed in range(2000, 2060):
        optics = "open-bright-field" if seed % 3 else MODALITIES[seed % len(MODALITIES)]
        yield *simulate_tight_colony(seed, SHAPE, 21 + seed % 9, optics), WORKING_DIAMETER


def rods(cells: Path) -> Iterator[Case]:
    yield from simulated(simulate_fission_yeast, WORKING_DIAMETER / ROD_DIAMETER, 35)
    yield from simulated(simulate_bacteria, WORKING_DIAMETER / ROD_DIAMETER, 21)
    for simulate in (simulate_fission_yeast, simulate_bacteria):
        yield from simulated(partial(simulate, aspect=7), WORKING_DIAMETER / ROD_DIAMETER, 28)
    for real in read_folder(cells / "bacteria"):
        yield *(part[:400, :400] for part in real.scene[:2]), real.diameter


def nuclei(cells: Path) -> Iterator[Case]:
    for real in read_folder(cells / "nuclei_dsb")[::5] + read_folder(cells / "nuclei_tissue")[::2]:
        side = round(20 * real.diameter)
        image, masks = (part[:side, :side] for part in real.scene[:2])
        yield image, masks, survey([image], kind="nuclei").diameter or real.diameter


def simulated(simulate: Callable[..., Any], size: float, count: int) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for index in range(count):
        modality, coverage = (each[index % len(each)] for each in (MODALITIES, COVERAGES))
        options = size * rng.uniform(0.85, 1.25), modality, coverage, index % 9 == 0
        yield *simulate(1000 + index, SHAPE, *options), WORKING_DIAMETER


def without_specks(example: Example) -> Example:
    """Teach as background what would be a speck on its own, even if it lies in a cell.

    Otherwise θ favours specks, whose few pixels always agree, over whole buds.
    """
    return replace(example, owners=example.owners * (example.partition.elements.support >= SPECK))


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
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("data", type=Path, help="the folder that holds cells/")
    arguments = parser.parse_args()
    kind, cases = arguments.kind, {"yeast": yeast, "rods": rods, "nuclei": nuclei}
    network, proportions = builtin_network(kind), KINDS[kind].proportions

    examples: dict[str, list[Example]] = defaultdict(list)
    for index, (image, masks, diameter) in enumerate(cases[kind](arguments.data / "cells")):
        grid = Grid.isotropic(image.shape, (1, 1), diameter, WORKING_DIAMETER)
        maps = network_maps(network, resize(clean(image).pixels, grid.shape), grid)
        example = Example.from_maps(maps, masks, proportions)
        examples[kind].append(without_specks(example) if kind == "yeast" else example)
        if kind != "yeast":
            continue
        if index % 8 == 1:
            examples["given_superpixels"].append(plain_superpixels(image, masks, maps, index // 8))
        if index % 8 == 0:
            other = complete_maps(grid, maps.foreground, maps.boundary, None)
        elif index % 8 == 4:
            other = flawed_maps(masks, grid, index // 8)
        elif index % 16 == 2 and image.shape == SHAPE:
            masks = simulate_bacteria(index, SHAPE, width=13)[1]
            other = flawed_maps(masks, grid, index // 16)
        else:
            continue
        examples["given_maps"].append(Example.from_maps(other, masks, proportions))

    costs = {
        name: asdict(fit_costs(each, proportions, None, SHRINKAGE))
        for name, each in examples.items()
    }
    costs[kind]["same_cell"]["bias"] += LEANING.get(kind, 0)
    rounded = json.loads(json.dumps(costs), parse_float=lambda text: round(float(text), 4))
    path = Path(model_module.__file__).parent / model_module.COSTS_FILE
    content = json.loads(path.read_text(encoding="utf-8")) | rounded
    path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
    print(f"wrote {path}; offsets", {name: costs[name]["offset"] for name in costs})


if __name__ == "__main__":
    main()
