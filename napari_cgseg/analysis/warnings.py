"""What to tell the user when the cells are not to be trusted, whatever the solver has proved."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from napari_cgseg.cells.kinds import KINDS

WARNING = "Do not trust this result"
"""Every warning starts so."""

_TRAIN = "correct about ten cells and train a model on them (cgseg train)"
_WORDS = {
    "no_size": "the image shows something, but no cell size could be estimated, so no cells were "
    f"found. Give the cell diameter (--diameter) and the model (--model), or {_TRAIN}.",
    "no_data": "the image holds no number at all. Check the file and the channel.",
    "wrong_size": "the cells look far larger or smaller than the cell diameter that was used. "
    "Give the right one (--diameter). If you gave one, try without.",
    "unfamiliar": "the image is unlike anything that the built-in models were trained on. "
    f"Check the channel and the focus, or {_TRAIN}.",
    "unexplained": "much that looks like cells was left out or is unclear. Check the cell "
    f"diameter (--diameter), try another model (--model), or {_TRAIN}.",
    "too_large": "many cells are longer or larger than the model allows, and were cut into pieces. "
    "Raise the max cell radius (--max-radius) and the max cell area (--max-area).",
    **{
        f"looks_like_{name}": f"the cells look like {kind.cells}, which this model is not for. "
        f"Choose the model {name} (--model)."
        for name, kind in KINDS.items()
    },
}
_MOST_NAMED = 6


def warnings_of(doubts: Mapping[int, str | None], number: Callable[[int], int] | None) -> list[str]:
    """Return a warning for each kind of doubt in the frames' reports, the commonest first.

    ``number`` gives what the user calls a frame; it is None for a single image.
    """
    frames = defaultdict(list)
    for frame, doubt in doubts.items():
        if doubt in _WORDS:
            frames[doubt].append(frame)
    warnings = []
    for doubt, some in sorted(frames.items(), key=lambda item: -len(item[1])):
        where = ""
        if number is not None and len(some) < len(doubts):
            where = f" in frame{'s' * (len(some) > 1)} "
            where += ", ".join(str(number(frame)) for frame in some[:_MOST_NAMED])
            where += f" and {len(some) - _MOST_NAMED:,} more" * (len(some) > _MOST_NAMED)
        warnings.append(f"{WARNING}{where}: {_WORDS[doubt]}")
    return warnings
