"""How well a movie's ids and parents agree with a reference."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np
from scipy import ndimage


def marks_of(masks: np.ndarray) -> np.ndarray:
    """Return, for each cell of a label image, its id and the point deepest inside it."""
    marks = []
    for cell, box in enumerate(ndimage.find_objects(masks), 1):
        if box is not None:
            depth = ndimage.distance_transform_edt(np.pad(masks[box] == cell, 1))
            deepest = np.unravel_index(depth.argmax(), depth.shape)
            marks.append(
                [cell, *(part.start + at - 1 for part, at in zip(box, deepest, strict=True))]
            )
    return np.array(marks, float).reshape(-1, 1 + masks.ndim)


def count_tracks(
    frames: Iterable[tuple[np.ndarray, np.ndarray]],
    parents: Mapping[int, int] | None = None,
    true_parents: Mapping[int, int] | None = None,
) -> Counter[str]:
    """Count what `track_figures` needs; the counts of several movies add up.

    A true cell is found when a cell of the result covers its point and no other.

    Parameters
    ----------
    frames
        For each frame in order, the result's labels and the (id, (z,) y, x) of each true cell.
    parents, true_parents
        By id, of the cells that have one.
    """
    found: dict[int, dict[int, int]] = defaultdict(dict)
    present = []
    for frame, (labels, marks) in enumerate(frames):
        pixels = np.clip(np.rint(marks[:, 1:]).astype(int), 0, np.subtract(labels.shape, 1))
        hits = labels[tuple(pixels.T)].tolist()
        times = Counter(hits)
        for cell, hit in zip(marks[:, 0].astype(int).tolist(), hits, strict=True):
            found[cell][frame] = hit if times[hit] == 1 else 0
        present.append(set(np.unique(labels).tolist()) - {0})
    links = [(seen[f], seen[f + 1]) for seen in found.values() for f in seen if f + 1 in seen]
    spanning = [
        set(seen.values()) for seen in found.values() if {0, len(present) - 1} <= seen.keys()
    ]
    counts = Counter(
        movies=1,
        true_cells=sum(map(len, found.values())),
        claimed_cells=sum(map(len, present)),
        right_cells=sum(bool(hit) for seen in found.values() for hit in seen.values()),
        true_links=len(links),
        claimed_links=sum(len(a & b) for a, b in pairwise(present)),
        right_links=sum(a == b != 0 for a, b in links),
        switches=sum(0 != a != b != 0 for a, b in links),
        spanning=len(spanning),
        whole=sum(len(ids) == 1 and 0 not in ids for ids in spanning),
    )
    if parents is not None and true_parents is not None:
        votes = {cell: Counter(filter(None, seen.values())) for cell, seen in found.items()}
        usual = {cell: each.most_common(1)[0][0] for cell, each in votes.items() if each}
        truth = [(usual.get(cell), usual.get(parent)) for cell, parent in true_parents.items()]
        claims = set(parents.items())
        counts.update(
            births=len(truth),
            right_parents=sum(pair in claims for pair in truth),
            false_parents=len(claims - set(truth)),
        )
    return counts


def track_figures(counts: Counter[str]) -> dict[str, object]:
    """Return the F1 of cells and links, the switches, and the whole tracks and right parents."""
    links = counts["true_links"] + counts["claimed_links"]
    figures = {
        "movies": counts["movies"],
        "f1": round(
            2 * counts["right_cells"] / max(counts["true_cells"] + counts["claimed_cells"], 1), 4
        ),
        "link_f1": round(2 * counts["right_links"] / max(links, 1), 4),
        "switches": counts["switches"],
        "whole": [counts["whole"], counts["spanning"]],
    }
    if "births" in counts:
        figures |= {
            "parents": [counts["right_parents"], counts["births"]],
            "false_parents": counts["false_parents"],
        }
    return figures
