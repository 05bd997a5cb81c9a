"""A model: everything learned that turns an image into a cell problem."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cache, cached_property, partial
from importlib import resources
from threading import Event
from typing import Any

import numpy as np

from napari_cgseg.cells.costs.weights import Costs
from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.maps.basins import maps_with_vectors
from napari_cgseg.cells.maps.cell_maps import CellMaps, in_diameters, network_maps
from napari_cgseg.cells.maps.classifier import PixelClassifier
from napari_cgseg.cells.maps.magnification import match_diameter
from napari_cgseg.cells.maps.network import WORKING_DIAMETER, Network, builtin_network
from napari_cgseg.cells.maps.survey import survey
from napari_cgseg.cells.pixels.filters import standardise
from napari_cgseg.cells.pixels.resampling import Grid, resize
from napari_cgseg.cells.settings import Proportions
from napari_cgseg.progress import Progress

WORKING_DIAMETERS = {2: WORKING_DIAMETER, 3: 20.0}
"""Voxels across a cell on the working grid, by number of axes."""

COSTS_FILE = "costs/costs.json"


@dataclass(frozen=True, eq=False)
class CellModel:
    """What has been learned about one kind of cell.

    Get one from `train` or `read_model`, and pass it to `segment`.

    Attributes
    ----------
    name
        What reports call it.
    ndim
        2 for images, 3 for volumes.
    diameter
        The typical diameter of the cells it was trained on, in pixels; ``None`` if built in.
    """

    name: str
    ndim: int
    diameter: float | None
    proportions: Proportions
    costs: Costs = field(repr=False)
    network: Network | None = field(repr=False)
    classifier: PixelClassifier | None = field(default=None, repr=False)
    # Whether the network finds these cells' centres; if not, they are found from the maps.
    network_vectors: bool = field(default=True, repr=False)
    # Which of `KINDS` it is, if it is built in.
    kind: str | None = field(default=None, repr=False)

    def describe(self) -> dict[str, Any]:
        """Return everything but the network as plain data."""
        return {
            "name": self.name,
            "ndim": self.ndim,
            "diameter": self.diameter,
            "proportions": asdict(self.proportions),
            "costs": asdict(self.costs),
            "classifier": None if self.classifier is None else self.classifier.to_lists(),
            "network_vectors": self.network_vectors,
        }

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of everything in the model that affects a result."""
        content = json.dumps(self.describe() | {"name": None}, sort_keys=True).encode()
        network = b"" if self.network is None else self.network.onnx_bytes
        return hashlib.sha256(content + network).hexdigest()

    def maps(
        self,
        pixels: np.ndarray,
        grid: Grid,
        progress: Progress | None = None,
        stop: Event | None = None,
    ) -> CellMaps:
        """Predict the maps of a clean image on ``grid``."""
        if self.classifier is None:
            assert self.network is not None
            return network_maps(self.network, resize(pixels, grid.shape), grid, progress, stop)
        return self.classify(resize(standardise(pixels), grid.shape), grid, progress, stop)

    def classify(
        self,
        image: np.ndarray,
        grid: Grid,
        progress: Progress | None = None,
        stop: Event | None = None,
    ) -> CellMaps:
        """Predict maps with the trained classifier, from a standardised image on ``grid``."""
        assert self.classifier is not None
        foreground, boundary, core = self.classifier.predict(image, self.network, progress, stop)
        if self.network is not None and self.network_vectors:
            vectors = self.network.predict(image, progress, stop).to_centre
            return CellMaps(grid, foreground, boundary, in_diameters(vectors, grid))
        return maps_with_vectors(grid, foreground, boundary, core, progress, stop)

    def estimate_diameter(
        self, pixels: np.ndarray, spacing: tuple[float, ...], stop: Event | None = None
    ) -> float | None:
        """Estimate the cell diameter of a clean image; ``None`` if it shows no cells."""
        if self.classifier is None or self.diameter is None:
            return survey([pixels], stop).diameter
        if self.ndim == 3:  # a volume holds too few whole cells to judge by
            return self.diameter
        classify = partial(self.classifier.predict, network=self.network, stop=stop)
        return match_diameter(standardise(pixels), spacing, self.diameter, classify)


@cache
def builtin_costs(use: str) -> Costs:
    """Return the shipped costs for one of `KINDS`, for "given_maps" or for "given_superpixels"."""
    text = resources.files(__package__).joinpath(COSTS_FILE).read_text(encoding="utf-8")
    return Costs.from_dict(json.loads(text)[use])


@cache
def builtin_model(kind: str) -> CellModel:
    """Return the shipped model of one of `KINDS`."""
    parts = KINDS[kind].proportions, builtin_costs(kind), builtin_network(kind)
    return CellModel(f"built-in {kind}", 2, None, *parts, kind=kind)
