"""From clicks to the cells or individuals that they name, and from those to edits of tracks."""

from collections.abc import Sequence

import numpy as np

from napari_cgseg.analysis import track_edits
from napari_cgseg.analysis.edits import Edit
from napari_cgseg.analysis.results import members_of
from napari_cgseg.analysis.track_edits import Named
from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.gestures import pick
from napari_cgseg.gui.model.session import Session


def name_at(session: Session, point: np.ndarray, reach: float) -> Named:
    """Return the cell or individual that is on show under a click."""
    overlay, found = session.require_overlay(), 0
    if overlay.input.has_pixels:
        pixel = np.rint(point + overlay.input.origin).astype(int)
        found = int(overlay.result.labels.at(pixel[np.newaxis])[0])
    else:
        element = pick(overlay, point, reach, whole_group=False)[0]
        owners = zip(overlay.result.ids.tolist(), members_of(overlay.groups), strict=True)
        found = next((id for id, members in owners if element in members), 0)
    if not found:
        raise InputError(f"There is no {overlay.input.noun} here.")
    return overlay.frame, found


def track_edit(session: Session, kind: str, names: Sequence[Named]) -> Edit:
    """Return the edit of a kind of `track_edits`, even while the last is still being solved."""
    analysis = session.settled if session.running and session.settled else session.analysis()
    if kind in ("dead", "ignore", "accept"):
        return track_edits.mark(analysis, kind, *names)
    return getattr(track_edits, kind)(analysis, *names)
