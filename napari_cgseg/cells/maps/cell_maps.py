"""The pixel maps from which superpixels and costs are made."""

from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from napari_cgseg.cells.maps.network import Network
from napari_cgseg.cells.pixels.resampling import Grid, resize
from napari_cgseg.progress import Progress


@dataclass(frozen=True)
class CellMaps:
    """What is believed about each voxel of ``grid``.

    Attributes
    ----------
    foreground, boundary
        Probability of lying in a cell, and on a cell's outline; float32.
    to_centre
        Vectors to the centre of the voxel's cell, in diameters, with the axis first.
        They are float16, which is ample and saves a quarter of a large field's memory.
    """

    grid: Grid
    foreground: np.ndarray
    boundary: np.ndarray
    to_centre: np.ndarray

    @classmethod
    def empty(cls, grid: Grid) -> "CellMaps":
        """Return maps that show no cell."""
        vectors = np.zeros((len(grid.shape), *grid.shape), np.float16)
        return cls(
            grid, np.zeros(grid.shape, np.float32), np.zeros(grid.shape, np.float32), vectors
        )

    def at_full_resolution(self) -> "CellMaps":
        """Return these maps on the input's own grid."""
        shape = self.grid.input_shape
        return CellMaps(
            replace(self.grid, shape=shape),
            resize(self.foreground, shape),
            resize(self.boundary, shape),
            np.stack([resize(part, shape).astype(np.float16) for part in self.to_centre]),
        )


def in_diameters(vectors: np.ndarray, grid: Grid) -> np.ndarray:
    """Convert vectors in voxels of ``grid`` to the form that `CellMaps` holds."""
    converted = np.empty(vectors.shape, np.float16)
    for axis, step in enumerate(grid.step):
        np.multiply(vectors[axis], np.float32(step), out=converted[axis], casting="same_kind")
    return converted


def network_maps(
    network: Network,
    image: np.ndarray,
    grid: Grid,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> CellMaps:
    """Return the network's maps of an image that lies on ``grid``."""
    output = network.predict(image, progress, stop)
    vectors = in_diameters(output.to_centre, grid)
    # Copies, so that the block holding all of the network's outputs can be freed.
    return CellMaps(grid, output.foreground.copy(), output.boundary.copy(), vectors)
