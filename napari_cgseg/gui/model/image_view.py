"""One frame of an image: its superpixels, and the pixels that they stand for."""

import numpy as np
from scipy.ndimage import find_objects

from napari_cgseg.cells.scene import CellScene
from napari_cgseg.gui.model.figures import contours
from napari_cgseg.gui.model.view import Drawing, Groups, View


class ImageView(View):
    """A mark is the (k, dimensions) pixels of the whole frame that its superpixels covered."""

    def __init__(self, scene: CellScene, origin: np.ndarray, previous: "ImageView | None") -> None:
        self.scene, self.problem, self.settings = scene, scene.problem, scene.settings
        self.centres = scene.centres
        self._origin = origin
        # Found here, on the worker, since clicks need them on the interface thread.
        self._boxes: list[tuple[slice, ...] | None] = (
            previous._boxes
            if previous is not None and previous.scene.partition is scene.partition
            else find_objects(scene.superpixels, len(self.centres))
        )

    @property
    def size(self) -> float:
        return float(self.settings.diameter or self.problem.max_radius)

    def element_at(self, point: np.ndarray, reach: float) -> int | None:
        pixel = np.rint(point).astype(int)
        if (pixel < 0).any() or (pixel >= self.scene.shape).any():
            return None
        value = int(self.scene.superpixels[tuple(pixel)])
        return value - 1 if value else self.scene.element_at(point.tolist())

    def mark(self, elements: np.ndarray) -> np.ndarray:
        mask, corner = self._mask(elements)
        return np.argwhere(mask) + corner + self._origin

    def elements(self, mark: np.ndarray) -> np.ndarray:
        pixels = mark - self._origin
        pixels = pixels[((pixels >= 0) & (pixels < self.scene.shape)).all(axis=1)]
        if len(mark) == len(pixels) == 1:
            element = self.element_at(pixels[0], 0)
            return np.array([] if element is None else [element], int)
        values = self.scene.superpixels[tuple(pixels.T)]
        values, covered = np.unique(values[values > 0], return_counts=True)
        sizes = np.array([self._mask(value - 1)[0].sum() for value in values[:, None]])
        return values[2 * covered > sizes].astype(int) - 1

    def outline(self, elements: np.ndarray) -> np.ndarray:
        return contours(*self._mask(elements))

    def heat_map(self, role: str, values: np.ndarray, colours: str, limits: tuple) -> Drawing:
        data = np.append(np.nan, values).astype(np.float32)[self.scene.superpixels]
        look = {"colormap": colours, "opacity": 0.85}
        return Drawing(role, "image", data, {"contrast_limits": limits}, look)

    def labels(self, groups: Groups, ids: np.ndarray) -> np.ndarray:
        return self.scene.labels(groups, ids)

    def confidence(self, groups: Groups) -> np.ndarray:
        return self.scene.confidence(groups)

    def _mask(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pixels of some elements within the box around them, and that box's corner."""
        boxes = [box for element in elements if (box := self._boxes[element]) is not None]
        if not boxes:
            return np.zeros((1,) * len(self._origin), bool), np.zeros_like(self._origin)
        start = np.min([[part.start for part in box] for box in boxes], axis=0)
        stop = np.max([[part.stop for part in box] for box in boxes], axis=0)
        window = self.scene.superpixels[tuple(map(slice, start, stop))]
        return np.isin(window, np.add(elements, 1)), start
