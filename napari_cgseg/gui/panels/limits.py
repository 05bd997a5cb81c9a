"""m_R and m_V, drawn to scale on the image."""

import numpy as np

from napari_cgseg.cells.settings import ball_diameter
from napari_cgseg.gui.layers.camera import view_centre
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.result_layers import ResultLayers
from napari_cgseg.gui.model.figures import circles
from napari_cgseg.gui.panels.parts import Panel

_LIMITS = ("max_radius", "max_area")


class LimitsPanel(Panel):
    """Two circles round a grown cell in view. Moving a limit first switches them on."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller)
        self.shown = self.check_box(
            "Draw m_R (solid) and m_V (dashed)",
            "Draw the max radius, and a disc of the max area, to scale round a cell in view.",
            self._toggled,
        )
        self.add(self.shown)
        self._offered = False
        self._drawn: object = None
        self.session.changed.connect(controller.guarded(self._refresh), max_args=0)

    def _toggled(self) -> None:
        self._offered = True
        self._refresh()

    def _refresh(self) -> None:
        overlay, outputs = self.session.overlay, self.controller.outputs
        if overlay is None or outputs is None:
            self._drawn = None
            return
        chosen = [self.session.value(name) for name in _LIMITS]
        if not self._offered and chosen != [
            self.session.value(n, overlay.analysis.settings) for n in _LIMITS
        ]:
            self.shown.setChecked(True)
        problem, centres = overlay.view.problem, overlay.view.centres
        radius, area = chosen[0] or problem.max_radius, chosen[1] or problem.max_area
        wanted = (radius, area) if self.shown.isChecked() else None
        if wanted == self._drawn:
            return
        self._drawn = wanted
        if wanted is None:
            self.controller.guide(limit_shadows=None, max_radius=None, max_area=None)
            return
        centre = view_centre(outputs)
        groups = sorted(filter(len, overlay.groups), key=len)
        if groups := groups[len(groups) // 2 :]:
            first = centres[[group[0] for group in groups]]
            nearest = groups[np.linalg.norm(first - centre, axis=1).argmin()]
            centre[-2:] = centres[nearest].mean(axis=0)[-2:]
        area_radius = ball_diameter(area * _voxel_depth(outputs), centres.shape[1]) / 2
        solid, dashed = circles(centre, radius), circles(centre, area_radius)
        shadows = np.array([radius, area_radius]) + overlay.view.line_width
        self.controller.guide(
            limit_shadows=(circles(np.array([centre, centre]), shadows), "black"),
            max_radius=(solid, "white"),
            max_area=(dashed[np.arange(len(dashed)) % 2 > 0], "yellow"),
        )


def _voxel_depth(outputs: ResultLayers) -> float:
    """The size of a pixel or voxel, in squares or cubes of its width."""
    scale = np.abs(outputs.source.scale[outputs.layout.spatial])
    return float(np.prod(scale / scale[-1]))
