"""Recognise a table's skeleton from the names in its part column."""

from collections.abc import Mapping
from statistics import median

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.tables import Row
from napari_cgseg.poses.bodies.humans import COCO_17, FROM_NAMES, closest_human
from napari_cgseg.poses.bodies.skeleton import MAX_PARTS, Skeleton, part_key


def skeleton_for(
    first_rows: Mapping[str, Row], counts: Mapping[str, int], given: Skeleton | str | None
) -> tuple[Skeleton, str]:
    """Return the skeleton, and a note.

    Parameters
    ----------
    first_rows, counts
        For each name, the first row that has it and how many do. A rare strange name among
        human ones is taken for a mistake.
    """
    names = {name: " ".join(name.removeprefix("'").split()) for name in first_rows}
    for name, row in first_rows.items():
        if not part_key(name):
            raise row.error("the part has no name")
    skeleton, hint = given, ""
    if not isinstance(skeleton, Skeleton):
        skeleton = closest_human(names.values())
        strange = [name for name in names if skeleton.find(names[name]) is None]
        known = [name for name in names if name not in strange]
        is_human = 0 < len(known) <= MAX_PARTS and Skeleton(tuple(known)).is_human
        rare = max(median(counts[name] for name in known) / 10, 1) if known else 0
        is_mistaken = 3 * len(strange) <= len(known) and all(counts[n] <= rare for n in strange)
        if names and (given == FROM_NAMES or not (is_human and is_mistaken)):
            # Sorted, so that the order of the rows cannot change the result.
            own = {part_key(name): name for name in reversed(names.values())}
            parts = tuple(own[key] for key in sorted(own))
            return Skeleton(parts), "The limbs are inferred from the key-points." * (len(parts) > 2)
        seen = Skeleton(tuple(known)) if known else skeleton
        if seen.find("neck") is None and seen.find("head_top") is None:
            # Limbs alone: this detector has no neck, rather than having missed one.
            trunk = [name for name in COCO_17.global_parts if skeleton.find(name) is not None]
            skeleton = skeleton.with_global_parts(trunk)
        hint = f" (for other parts, give a skeleton file or the skeleton '{FROM_NAMES}')"
    for name, row in first_rows.items():
        try:
            skeleton.index(names[name])
        except InputError as error:
            raise row.error(f"{error}{hint}") from None
    return skeleton, ""
