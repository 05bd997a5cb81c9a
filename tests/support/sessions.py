"""Drive the widgets' model with no viewer."""

import time
from functools import cache

import numpy as np

from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.image_subject import ImageSubject
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.parameters import Parameters
from napari_cgseg.gui.model.session import Session
from napari_cgseg.io.images.reading import open_image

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


def disc_session():
    """A solved session on `discs`. Its maps are given, so its cells depend on no network."""
    masks, boundary = discs()
    foreground = (masks > 0).astype(np.float32)
    own = {"foreground": foreground, "boundary": boundary}
    subject = ImageSubject(open_image(foreground), Layout("YX", masks.shape), own=own)
    session = Session(Parameters(CellSettings(diameter=2 * RADIUS, max_radius=3 * RADIUS)))
    session.open(Document(subject))
    session.run()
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
