"""The words and keys of the tools for correcting, by the kind of edit that each makes."""

from typing import NamedTuple


class Tool(NamedTuple):
    """One button of the Correct tab.

    Attributes
    ----------
    key
        A letter that napari does not use on a Labels layer.
    hint, then
        What to do first, and what next if the tool takes two clicks.
    draws
        Whether dragging draws a line, rather than pans.
    on_tracks
        Whether it names cells or individuals of a tracked movie, rather than their parts.
    """

    label: str
    key: str
    hint: str
    then: str = ""
    draws: bool = False
    on_tracks: bool = False


TOOLS = {
    "cells": {
        "merge": Tool("Merge", "J", "Click one cell, then the other.", "Now the other cell."),
        "split": Tool(
            "Split",
            "S",
            "Drag a line across the cell, or click the two ends of one.",
            "Now the other end.",
            draws=True,
        ),
        "outline": Tool("Outline", "O", "Drag round a cell to add it as drawn.", draws=True),
        "cell": Tool("Is a cell", "A", "Click in the middle of a cell that was missed."),
        "background": Tool("No cell", "D", "Click a false cell to remove it."),
        "lock": Tool("Lock", "K", "Click a cell to keep it exactly as it is while you tune."),
        "same": Tool(
            "Same as",
            "T",
            "Click a cell, go to another frame, and click the same cell there.",
            "Now go to another frame, and click the same cell there.",
            on_tracks=True,
        ),
        "different": Tool(
            "Not same",
            "U",
            "Click a cell that is not the one that had its id in the frame before.",
            on_tracks=True,
        ),
        "mother": Tool(
            "Mother", "R", "Click a bud, then its mother.", "Now its mother.", on_tracks=True
        ),
        "dead": Tool("Dead", "Q", "Click a cell in the frame in which it dies.", on_tracks=True),
        "ignore": Tool("Ignore", "I", "Click a cell that is of no interest.", on_tracks=True),
    },
    "poses": {
        "together": Tool(
            "Together",
            "J",
            "Click two key-points that belong to one individual.",
            "Now the other key-point.",
        ),
        "apart": Tool(
            "Apart",
            "S",
            "Click two key-points that belong to different individuals.",
            "Now the other key-point.",
        ),
        "swap": Tool(
            "Swap",
            "T",
            "Click two individuals to swap their identities from this frame onwards.",
            "Now the other individual.",
            on_tracks=True,
        ),
    },
}
