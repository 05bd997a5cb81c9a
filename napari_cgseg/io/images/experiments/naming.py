"""Work out from their names which position, time, channel and slice each file holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.experiments.parts import Part, clock_seconds, tidied, varying_parts
from napari_cgseg.io.images.experiments.patterns import (
    FIELDS,
    PATTERN_FILE,
    PROGRAMS,
    compile_pattern,
)


@dataclass(frozen=True)
class Naming:
    """What a list of names says.

    Attributes
    ----------
    used
        The indices of the names that belong to the experiment; the parts cover only those.
    parts
        Those that vary and have a meaning.
    source
        How that meaning is known, to end the sentence "The names are read ...".
    assumed_time
        Whether time is only the one number in the names that has no label.
    """

    used: list[int]
    parts: list[Part]
    source: str
    assumed_time: bool = False

    def of(self, axis: str) -> list[Part]:
        """Return the parts that count an axis."""
        return [part for part in self.parts if part.axis == axis]

    def keys(self, axes: str) -> list[tuple[str, ...]]:
        """Return each name's texts for some axes."""
        columns = [part.texts for axis in axes for part in self.of(axis)]
        return list(zip(*columns, strict=True)) if columns else [()] * len(self.used)


def read_names(names: Sequence[str], pattern: str | None, movies: bool, where: object) -> Naming:
    """Return the meaning of names, or ask for a pattern.

    Parameters
    ----------
    names
        Relative to the folder, with forward slashes and without extensions.
    pattern
        The user's, which overrides all else.
    movies
        Whether each file has several time points of its own, so that none is left to find.
    where
        The folder, for messages.
    """
    if pattern is not None:
        naming = _matching(names, compile_pattern(pattern), f"as {pattern}")
        if not naming.used:
            raise InputError(f"No name in {where}, such as {names[0]}, fits the pattern {pattern}.")
        if twins := _twins(naming):
            one, other = (names[naming.used[index]] for index in twins)
            raise InputError(f"The pattern {pattern} does not tell {one} from {other} in {where}.")
        return naming
    for program, expression in PROGRAMS.items():
        if any(map(expression.fullmatch, (names[0], names[len(names) // 2], names[-1]))):
            naming = _matching(names, expression, f"as {program} writes them")
            if 2 * len(naming.used) > len(names) and not _twins(naming):
                return naming
    try:
        return _by_labels(names, list(range(len(names))), movies, where)
    except InputError:
        # An overview or a snapshot among the frames has a name like no other.
        shapes = [re.sub(r"\d+", "#", tidied(name)) for name in names]
        counts = Counter(shapes)
        usual = [index for index, shape in enumerate(shapes) if counts[shape] > 1]
        if not len(names) > len(usual) >= 0.75 * len(names):
            raise
    return _by_labels([names[index] for index in usual], usual, movies, where)


def _matching(names: Sequence[str], expression: re.Pattern[str], source: str) -> Naming:
    matches = {i: match for i, name in enumerate(names) if (match := expression.fullmatch(name))}
    parts = [
        Part([match[group] or "" for match in matches.values()], group[0])
        for group in expression.groupindex
    ]
    return Naming(list(matches), [part for part in parts if len(set(part.texts)) > 1], source)


def _by_labels(names: Sequence[str], used: list[int], movies: bool, where: object) -> Naming:
    tidy = list(map(tidied, names))
    parts = _with_one_time(varying_parts(tidy), used)
    naming = Naming(used, [part for part in parts if part.axis], "")
    channels = naming.keys("C")
    # A word that changes with the channel is its name, as in w1Whi5. A running number or a date
    # beside parts that already tell the files apart says nothing more.
    for index, part in enumerate(parts):
        if part.axis is None and not part.is_numbered and _in_step(part.texts, channels):
            parts[index] = replace(part, axis="C")
    unknown = [part for part in parts if part.axis is None]
    assumed_time = False
    if _twins(naming):
        meaning = _by_elimination(unknown, naming, movies)
        parts = [replace(part, axis=part.axis or meaning) for part in parts]
        assumed_time = meaning == "T"
    template = _template(tidy[0], parts)
    naming = Naming(used, [part for part in parts if part.axis], f"as {template}", assumed_time)
    if not _twins(naming) and _is_grid(naming):
        return naming
    guesses = (axis for axis in "TPCZ" if not naming.of(axis))
    example = _template(tidy[0], [replace(p, axis=p.axis or next(guesses, "P")) for p in parts])
    other = _twins(naming) or (0, 1)
    raise InputError(
        f"The names in {where}, such as {names[other[0]]} and {names[other[1]]}, do not say which "
        f"part is the time, the channel, the slice or the position. Mark them with "
        f"{', '.join(FIELDS.values())}, as in --pattern '{example}' (for napari, put the pattern "
        f"in a file {PATTERN_FILE} in the folder). If they are unrelated images, open them one by "
        "one, or leave out --sequence."
    )


def _with_one_time(parts: list[Part], used: list[int]) -> list[Part]:
    """Leave time to one part, a counter before a clock, and to those that keep step with it."""
    naming = Naming(used, parts, "")
    if len(times := naming.of("T")) < 2:
        return parts
    main = min(times, key=lambda part: clock_seconds(part.texts[0]) is not None)
    places = naming.keys("P")
    frames = list(zip(places, main.texts, strict=True))
    return [
        part
        if part.axis != "T" or _in_step(frames, list(zip(places, part.texts, strict=True)))
        else replace(part, axis=None)
        for part in parts
    ]


def _by_elimination(unknown: list[Part], known: Naming, movies: bool) -> str | None:
    """Return the one thing that the parts without a label can be, if there is only one."""
    if not unknown:
        return None
    numbered = [part.is_numbered for part in unknown]
    if movies or (known.of("T") and known.of("C") and not any(numbered)):
        return "P"
    if known.of("T") or not all(numbered):
        return None
    if not all(_in_step(part.texts, unknown[0].texts) for part in unknown):
        return None
    # Beside a well, a number is as often a site, and beside a slice, a channel.
    wells = any(re.fullmatch(r"[A-P]\d+", part.texts[0]) for part in known.of("P"))
    return None if wells or (known.of("Z") and not known.of("C")) else "T"


def _is_grid(naming: Naming) -> bool:
    """A number that counts files rather than time points never comes back in another channel."""
    for parts in map(naming.of, "ZC"):
        if not all(_in_step(parts[0].texts, part.texts) for part in parts[1:]):
            return False
    if naming.of("T") and naming.of("C"):
        return len(set(naming.keys("PTZ"))) < len(naming.used)
    return True


def _twins(naming: Naming) -> tuple[int, int] | None:
    """Return two files that have the same place."""
    seen: dict[tuple[str, ...], int] = {}
    for index, key in enumerate(naming.keys("PTCZ")):
        if seen.setdefault(key, index) != index:
            return seen[key], index
    return None


def _in_step(one: Sequence[object], other: Sequence[object]) -> bool:
    return len(set(one)) == len(set(other)) == len(set(zip(one, other, strict=True)))


def _template(name: str, parts: list[Part]) -> str:
    for part in reversed(parts):
        name = name[: part.span[0]] + FIELDS.get(part.axis or "", "*") + name[part.span[1] :]
    return name.replace("}{", "}\0{").replace("{channel}\0{channel}", "{channel}").replace("\0", "")
