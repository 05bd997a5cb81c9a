"""Drive the widgets' model with no viewer."""

import time
from functools import cache

import numpy as np

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.opening_images import open_input
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.session import Session
from napari_cgseg.io.formats.settings import RunSettings

PATIENCE = 300  # seconds; the first solve may have to compile
CENTRES = ((30, 30), (30, 52), (70, 40), (70, 90))
RADIUS = 12


@cache
def colony(seed=3):
    """A small simulated colony and its true masks."""
    from napari_cgseg.cells.simulation.yeast import simulate_colony

    return simulate_colony(seed, shape=(144, 176), diameter=24, coverage=0.6)


def discs(centres=CENTRES):
    """Masks of round cells, of which the first two touch, and a map of their outlines."""
    from skimage.segmentation import find_boundaries

    pixels = np.moveaxis(np.indices((100, 120)), 0, -1)
    distances = np.linalg.norm(pixels[:, :, None] - np.array(centres), axis=-1)
    masks = np.where(distances.min(axis=-1) < RADIUS, distances.argmin(axis=-1) + 1, 0)
    return masks, find_boundaries(masks).astype(np.float32)


def disc_input(frames=1):
    """`discs`, drifting if there are several frames. Its maps are given, so it needs no network."""
    movie = [discs(np.add(CENTRES, (0, 2 * step))) for step in range(frames)]
    masks, boundary = (np.squeeze(each) for each in zip(*movie, strict=True))
    foreground = (masks > 0).astype(np.float32)
    settings = RunSettings().overridden(("image",), {"axes": "TYX"[-masks.ndim :]})
    return open_input(foreground, settings, maps={"foreground": foreground, "boundary": boundary})


def session_on(analysis):
    image = analysis.input.image
    session = Session("cells")
    session.settings = analysis.settings
    session.open(Document.of(analysis, Layout(image.label_axes, image.label_shape)))
    return session


def disc_session(frames=1):
    """A solved session on `disc_input`."""
    sizes = {"diameter": 2 * RADIUS, "max_radius": 3 * RADIUS}
    session = session_on(Analysis(disc_input(frames), RunSettings().overridden(("cells",), sizes)))
    session.run() if frames == 1 else session.run_all_frames()
    finish(session)
    return session


def finish(session, done=None):
    """Deliver answers until there are no more to come, or until ``done()``."""
    deadline = time.monotonic() + PATIENCE
    while not (done() if done else session.mailbox.idle):
        assert time.monotonic() < deadline, session.status
        session.mailbox.deliver()
        time.sleep(0.001)


def labels_of(session):
    return session.document.stack.frames[session.frame]
