"""Elements that have a place but no pixels: key-points, and those of problem files."""

from functools import cached_property
from typing import Any

import numpy as np

from napari_cgseg.analysis.results import Groups, members_of
from napari_cgseg.gui.model.figures import circles, line_drawing
from napari_cgseg.gui.model.view import Drawing, View

_UNUSED = (0.55, 0.55, 0.55, 0.7)


class PointView(View):
    @cached_property
    def size(self) -> float:
        if self.problem.kind == "cells":
            return 2 * float(np.median(self._widths)) if self.problem.size else 1.0
        limbs = self.centres[self.problem.pairs[self.problem.phi < 0]]
        lengths = np.linalg.norm(limbs[:, 1] - limbs[:, 0], axis=1)
        lengths = lengths[lengths > 0]
        return 2.4 * float(np.median(lengths)) if len(lengths) else 10.0

    @property
    def line_width(self) -> float:
        return self.size / 42

    @cached_property
    def _widths(self) -> np.ndarray:
        if self.problem.kind == "cells":
            return 2 * np.sqrt(np.maximum(self.problem.areas, 1e-6) / np.pi)
        return np.full(self.problem.size, 3 * self.line_width)

    def element_at(self, point: np.ndarray, reach: float) -> int | None:
        if not len(self.centres):
            return None
        distances = np.linalg.norm(self.centres - point, axis=1)
        nearest = int(distances.argmin())
        return nearest if distances[nearest] <= max(reach, self._widths[nearest] / 2) else None

    def outline(self, elements: np.ndarray) -> np.ndarray:
        centres = self.centres[elements]
        rings = circles(centres, self._widths[elements] / 2 + self.line_width)
        ties = np.stack([np.broadcast_to(centres[:1], centres.shape), centres], axis=1)
        return np.concatenate([rings, ties[1:]]) if len(centres) <= 3 else rings

    def heat_map(self, role: str, values: np.ndarray, colours: str, limits: tuple) -> Drawing:
        from matplotlib import colormaps

        shown = np.flatnonzero(np.isfinite(values))
        faces = colormaps[colours]((values[shown] - limits[0]) / (limits[1] - limits[0]))
        scale = 0.6 if self.problem.kind == "cells" else 1.5
        drawing = self._dots(role, shown, faces, {"value": values[shown]}, scale)
        drawing.look.update(border_width=0.12, border_color="white")
        return drawing

    def drawings(self, groups: Groups, ids: np.ndarray, colours: np.ndarray) -> list[Drawing]:
        from napari_cgseg.plots.colours import group_colours

        palette = np.column_stack([group_colours(colours), np.ones(len(colours))])
        owner = np.full(self.problem.size, -1)
        for index, members in enumerate(members_of(groups)):
            owner[members] = index
        faces = np.vstack([palette, _UNUSED])[owner]
        if self.problem.kind == "cells":
            features = {"cell": np.append(ids, 0)[owner]}
            faces[:, 3] = 0.7
            dots = self._dots("cells", np.arange(len(owner)), faces, features, 1.0)
            return [dots, self._lines("links", *self._links(groups), palette, 1.0)]
        heads = np.zeros(len(owner), bool)
        heads[[cluster[0] for group in groups for cluster in group]] = True
        ties = [(c[0], other) for group in groups for c in group for other in c[1:]]
        ends = np.array(ties, int).reshape(-1, 2)
        used = np.flatnonzero(owner >= 0)
        features = {
            "individual": ids[owner[used]],
            "part": np.array(self.problem.parts)[self.problem.part[used]],
            "duplicate": ~heads[used],
        }
        return [
            self._lines("duplicates", self.centres[ends], owner[ends[:, 0]], palette, 0.35),
            self._lines("limbs", *self._links(groups), palette, 1.0),
            self._dots("key-points", used, faces[used], features, np.where(heads[used], 1, 0.55)),
        ]

    def describe(self, element: int) -> str:
        if self.problem.kind == "cells":
            return super().describe(element)
        return f"{self.problem.parts[self.problem.part[element]]} {element}"

    def _links(self, groups: Groups) -> tuple[np.ndarray, np.ndarray]:
        """Limbs and their owners; with no skeleton, the shortest tree through each group."""
        if self.scene is not None:
            limbs, owners = self.scene.limbs(groups)
            return limbs.cumsum(axis=1), owners
        from scipy.sparse.csgraph import minimum_spanning_tree
        from scipy.spatial.distance import pdist, squareform

        rows = []
        for index, group in enumerate(groups):
            heads = np.array([np.ravel(member)[0] for member in group])
            tree = minimum_spanning_tree(squareform(pdist(self.centres[heads]))).nonzero()
            rows += [(index, heads[a], heads[b]) for a, b in zip(*tree, strict=True)]
        table = np.array(rows, int).reshape(-1, 3)
        return self.centres[table[:, 1:]], table[:, 0]

    def _lines(
        self, role: str, segments: np.ndarray, owners: np.ndarray, palette: np.ndarray, width: float
    ) -> Drawing:
        return line_drawing(role, segments, palette[owners], width * self.line_width)

    def _dots(
        self, role: str, shown: np.ndarray, faces: np.ndarray, features: dict, scale: Any
    ) -> Drawing:
        style = {"features": features, "face_color": faces, "size": self._widths[shown] * scale}
        look = {"border_width": 0, "opacity": 1.0}
        return Drawing(role, "points", self.centres[shown], style, look)
