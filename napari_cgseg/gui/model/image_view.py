"""The superpixels of an image, as they are drawn and clicked."""

import numpy as np

from napari_cgseg.gui.model.figures import contours
from napari_cgseg.gui.model.view import Drawing, View


class ImageView(View):
    @property
    def size(self) -> float:
        return float(self.settings.diameter or self.problem.max_radius)

    def element_at(self, point: np.ndarray, reach: float) -> int | None:
        return self.scene.element_at(point)

    def outline(self, elements: np.ndarray) -> np.ndarray:
        return contours(*self.scene.mask(elements))

    def heat_map(self, role: str, values: np.ndarray, colours: str, limits: tuple) -> Drawing:
        data = np.append(np.nan, values).astype(np.float32)[self.scene.superpixels]
        look = {"colormap": colours, "opacity": 0.85}
        return Drawing(role, "image", data, {"contrast_limits": limits}, look)
