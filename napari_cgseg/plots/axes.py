"""Axes for the two kinds of figure: charts, and pictures in image coordinates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from napari_cgseg.plots.grey import to_grey


def chart_axes(ax: Axes | None) -> tuple[Axes, str]:
    """Axes styled for their figure's background colour, and the colour for text on them."""
    ax = _new_axes((5.0, 3.2)) if ax is None else ax
    red, green, blue = to_rgb(ax.figure.get_facecolor())
    ink = "#f0f1f2" if 0.3 * red + 0.59 * green + 0.11 * blue < 0.5 else "#262626"
    ax.set_facecolor("none")
    ax.tick_params(which="both", colors=ink, labelsize="small")
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(color=ink, fontsize="small")
        axis.get_offset_text().set(color=ink, fontsize="small")
    for side, spine in ax.spines.items():
        spine.set(color=ink, visible=side in ("left", "bottom"))
    ax.grid(color=ink, alpha=0.12)
    return ax, ink


def picture_axes(ax: Axes | None, image: np.ndarray | None = None) -> Axes:
    """Bare axes with rows running down, over a grey or RGB ``image`` if there is one."""
    ax = _new_axes((6.0, 6.0)) if ax is None else ax
    if image is None:
        ax.set_aspect("equal")
        ax.yaxis.set_inverted(True)
    elif image.ndim == 2:
        ax.imshow(to_grey(image), cmap="gray", vmin=0, vmax=255)
    else:
        ax.imshow(image if image.dtype == np.uint8 else to_grey(image))
    ax.set_axis_off()
    return ax


def _new_axes(size: tuple[float, float]) -> Axes:
    # pyplot picks a window system on import, which callers with their own axes don't want.
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]
