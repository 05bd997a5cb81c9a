"""The optional layers that show why the solver answered as it did."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_cgseg.gui.model.figures import line_drawing
from napari_cgseg.gui.model.overlay import Overlay
from napari_cgseg.gui.model.view import Drawing

FRACTIONAL_COLOURS = "cool"

_EDGES_AN_ELEMENT = 3
_ATTRACTS, _REPELS = (0.1, 0.6, 1.0), (1.0, 0.35, 0.1)


@dataclass(frozen=True)
class Explanation:
    """One optional layer. Those that ``need_run`` show a snapshot, not just the problem."""

    label: str
    tooltip: str
    draw: Callable[[str, Overlay], Drawing]
    needs_pixels: bool = False
    needs_run: bool = False


def _superpixels(role: str, overlay: Overlay) -> Drawing:
    superpixels = overlay.view.scene.superpixels
    dtype = np.uint16 if len(overlay.view.centres) < 2**16 else np.uint32
    return Drawing(role, "labels", superpixels.astype(dtype), look={"opacity": 0.6})


def _map(name: str, colours: str) -> Callable[[str, Overlay], Drawing]:
    def draw(role: str, overlay: Overlay) -> Drawing:
        scene = overlay.view.scene
        look = {"colormap": colours, "contrast_limits": (0, 1), "blending": "additive"}
        data = getattr(scene, name).astype(np.float32)
        return Drawing(role, "image", data, look={**look, "opacity": 0.6}, pixel=scene.map_scale)

    return draw


def _scale_of(values: np.ndarray) -> float:
    return (float(np.percentile(np.abs(values), 95)) if len(values) else 0.0) or 1.0


def _theta(role: str, overlay: Overlay) -> Drawing:
    theta = overlay.view.problem.theta
    return overlay.view.heat_map(role, theta, "coolwarm", (-_scale_of(theta), _scale_of(theta)))


def _phi(role: str, overlay: Overlay) -> Drawing:
    view = overlay.view
    segments, phi = view.centres[view.problem.pairs], view.problem.phi
    # All pairs would be a hairball: draw neighbouring superpixels, and likely limbs.
    lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    rank = lengths if overlay.input.noun == "cell" else phi
    shown = np.argsort(rank)[: _EDGES_AN_ELEMENT * len(view.centres)]
    phi = phi[shown]
    strength = np.clip(np.abs(phi) / _scale_of(phi), 0.3, 1)
    colours = np.column_stack([np.where(phi[:, None] < 0, _ATTRACTS, _REPELS), strength])
    drawing = line_drawing(role, segments[shown], colours, view.line_width / 2)
    drawing.style["features"] = {"phi": phi}
    return drawing


def _prices(role: str, overlay: Overlay) -> Drawing:
    assert overlay.snapshot is not None
    prices = overlay.snapshot.prices
    return overlay.view.heat_map(role, prices, "viridis", (0, _scale_of(prices)))


def _fractional(role: str, overlay: Overlay) -> Drawing:
    assert overlay.snapshot is not None
    share = overlay.snapshot.fractionality
    drawing = overlay.view.heat_map(
        role, np.where(share > 0, share, np.nan), FRACTIONAL_COLOURS, (0, 1)
    )
    # Stripes and diamonds, which no cell or key-point has.
    if drawing.kind == "image":
        rows, columns = np.ogrid[: drawing.data.shape[-2], : drawing.data.shape[-1]]
        drawing.data[..., (rows + columns) % 4 == 0] = np.nan
    else:
        drawing.look["symbol"] = "diamond"
    return drawing


def _triples(role: str, overlay: Overlay) -> Drawing:
    assert overlay.snapshot is not None
    centres = overlay.view.centres
    sides = centres[overlay.snapshot.triples[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)]
    return line_drawing(role, sides, "cyan", overlay.view.line_width)


EXPLANATIONS = {
    "superpixels": Explanation(
        "Superpixels", "The small pieces that cells are built from.", _superpixels, True
    ),
    "foreground": Explanation(
        "Foreground map", "How likely each pixel is in a cell.", _map("foreground", "green"), True
    ),
    "boundary": Explanation(
        "Boundary map", "How likely each pixel is on an outline.", _map("boundary", "magenta"), True
    ),
    "θ": Explanation(
        "Own costs (θ)", "Blue wants to be used, and red to be left out. Hover for values.", _theta
    ),
    "φ": Explanation(
        "Pair costs (φ)", "Blue pairs attract, and red ones repel. Only the nearest show.", _phi
    ),
    "prices": Explanation(
        "Dual prices (λ)", "Yellow is most fought over. Hover for values.", _prices, needs_run=True
    ),
    "fractional": Explanation(
        "Fractional", "Where the linear program is undecided.", _fractional, needs_run=True
    ),
    "triples": Explanation(
        "Active triples", "Each triangle is one tightening row.", _triples, needs_run=True
    ),
}


def explain(overlay: Overlay, roles: list[str]) -> list[Drawing]:
    """Those of the layers named by ``roles`` that this picture can show."""
    return [
        each.draw(role, overlay)
        for role, each in EXPLANATIONS.items()
        if role in roles
        and (overlay.input.has_pixels or not each.needs_pixels)
        and (overlay.snapshot is not None or not each.needs_run)
    ]
