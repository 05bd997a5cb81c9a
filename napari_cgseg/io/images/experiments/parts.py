"""Cut the names of files into parts that line up, and say what each part's label means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from napari_cgseg.io.images.channel_names import is_channel, is_only_channel

_LABELS = {
    "T": "t time timepoint tp frame frames fr",
    "Z": "z slice zstep zslice plane",
    "C": "c ch chan channel w wv wave wavelength",
    "P": "s p m xy pos position site scene series stage field fld fov well tile point multipoint "
    "location roi region sample",
}
_AXIS_OF = {label: axis for axis, labels in _LABELS.items() for label in labels.split()}
_LONG_LABEL = "|".join(label for label in _AXIS_OF if len(label) > 1 or label in "tz")
_CLOCK = (
    r"(?<!\d)(?:19|20)\d\d[-_.y]?[01]\d[-_.m]?[0-3]\dd?[-_ T]?[0-2]\d[-_.:h]?[0-5]\d"
    r"(?:[-_.:m]?[0-5]\ds?|m)?(?!\d)"
)
_DURATION = r"(?-i:(?:\d+d)?(?:\d+h\d+m(?:in)?(?:\d+s)?|\d+(?:\.\d+)?(?:hrs?|h|min|sec|s)))"
_UNITS = {"d": 86_400, "h": 3600, "hr": 3600, "min": 60, "m": 60, "sec": 1, "s": 1}
_PART = re.compile(
    rf"(?P<clock>{_CLOCK}|(?<![a-z\d])t?{_DURATION}(?![a-z\d]))"
    rf"|(?P<label>(?:{_LONG_LABEL})[-_ ]|[a-z]+=|[^\W\d_]*)(?P<number>\d+(?:\.\d+)?)(?:nm)?"
    r"|[^\W\d_]+",
    re.IGNORECASE,
)
# MetaXpress ends each name with an identifier, and NIS-Elements runs the name into its first label.
_IDENTIFIER = re.compile(r"[\dA-F]{8}(-[\dA-F]{4}){3}-[\dA-F]{12}", re.IGNORECASE)
_NIKON = re.compile(r"(?<=[A-Za-z])(?=(?:(?:t\d+)?xy\d+(?:[tzc]\d+)*|t\d+(?:[zc]\d+)+)$)")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[TZC]\d)")
_WELL = re.compile(r"[A-P]\d{1,2}")
_AFTER_WELL = ("s", "w", "f", "fld", "field", "site")


@dataclass(frozen=True)
class Part:
    """The same part of every name.

    Attributes
    ----------
    texts
        As each name has it, such as ``t003``.
    axis
        T, Z, C or P for what it counts, or ``None`` if nothing says.
    span
        Where it lies in the first name; for T and Z, without its label.
    """

    texts: list[str]
    axis: str | None
    span: tuple[int, int] = (0, 0)

    @property
    def is_numbered(self) -> bool:
        """Whether the texts differ in a number only."""
        shapes = {re.sub(r"\d+(\.\d+)?", "#", text) for text in set(self.texts)}
        return len(shapes) == 1 and shapes.pop().count("#") == 1


def tidied(name: str) -> str:
    """Return a name with its parts set apart, and without what only makes it unique."""
    return _CAMEL.sub("\0", _NIKON.sub("\0", _IDENTIFIER.sub("", name), 1))


def varying_parts(names: Sequence[str]) -> list[Part]:
    """Return the parts that differ between `tidied` names.

    Names with different numbers of parts are lined up from both ends, and what is left in the
    middle, such as ``BF`` or ``Texas Red``, is one part.
    """
    rows = [tuple(match[0] for match in _PART.finditer(name)) for name in names]
    first, shortest = list(_PART.finditer(names[0])), min(map(len, rows))
    left, right = shortest, 0
    if uneven := shortest < max(map(len, rows)):
        left = next((i for i in range(shortest) if not _alike(_column(rows, i))), shortest)
        room = range(shortest - left)
        right = next((i for i in room if not _alike(_column(rows, -1 - i))), len(room))
    places = [*range(left), *range(-right, 0)]
    labels = [_label(first[place]) for place in places]
    parts, after_well = [], False
    for index, place in enumerate(places):
        column = _column(rows, place)
        is_well = _is_well(first[place], column, labels[index + 1 :])
        if len(column) > 1:
            axis = "P" if is_well or (after_well and labels[index] == "f") else _axis(column)
            part = Part([row[place] for row in rows], axis, first[place].span())
            if axis in ("T", "Z", None) and first[place]["number"] and part.is_numbered:
                part = replace(part, span=first[place].span("number"))
            parts.append(part)
        after_well |= is_well
    if uneven:
        spans = [_middle(name, left, right) for name in names]
        texts = [name[slice(*span)] for name, span in zip(names, spans, strict=True)]
        parts.append(Part(texts, _axis_of_words(texts), spans[0]))
    return sorted(parts, key=lambda part: part.span)


def clock_seconds(text: str) -> float | None:
    """Return the seconds of a date with a time, or of a duration such as ``01h30m``."""
    if re.fullmatch(_CLOCK, text, re.IGNORECASE):
        try:
            moment = datetime.strptime(re.sub(r"\D", "", text).ljust(14, "0"), "%Y%m%d%H%M%S")
        except ValueError:
            return None
        return (moment - datetime(2000, 1, 1)).total_seconds()
    if not re.fullmatch(f"t?{_DURATION}", text, re.IGNORECASE):
        return None
    terms = re.findall(r"([\d.]+)([a-z]+)", text.lower())
    return sum(float(count) * (_UNITS.get(unit) or _UNITS[unit[:-1]]) for count, unit in terms)


def _label(match: re.Match[str]) -> str:
    return (match["label"] or "").rstrip("-_ =").lower()


def _column(rows: list[tuple[str, ...]], place: int) -> list[re.Match[str]]:
    """Return the distinct parts at one place of all names."""
    return [match for text in {row[place] for row in rows} if (match := _PART.match(text))]


def _middle(name: str, left: int, right: int) -> tuple[int, int]:
    matches = list(_PART.finditer(name))
    middle = matches[left : len(matches) - right]
    return (middle[0].start(), middle[-1].end()) if middle else (0, 0)


def _alike(column: list[re.Match[str]]) -> bool:
    if all(match["number"] for match in column):
        return len(set(map(_label, column))) == 1 or all(_WELL.fullmatch(m[0]) for m in column)
    return all(match["clock"] for match in column) or len(column) == 1


def _is_well(first: re.Match[str], column: list[re.Match[str]], later_labels: list[str]) -> bool:
    """``B02`` is a well. ``C02`` is a channel, unless other rows or a later site show otherwise."""
    if not all(_WELL.fullmatch(match[0]) for match in column):
        return False
    if first.start() and first.string[first.start() - 1].isalnum():
        return False
    return {match[0][0] for match in column} != {"C"} or bool({*later_labels} & {*_AFTER_WELL})


def _axis(column: list[re.Match[str]]) -> str | None:
    texts = {match[0] for match in column}
    if all(match["clock"] for match in column):
        return "T" if None not in map(clock_seconds, texts) else None
    labels = {_label(match) if match["number"] else None for match in column}
    if len(labels) == 1 and (axis := _AXIS_OF.get(labels.pop() or "")):
        return axis
    return _axis_of_words([match[0] for match in column])


def _axis_of_words(texts: list[str]) -> str | None:
    """Words are channels if one is known as such; numbers only if all are lasers' wavelengths."""
    words = set(texts)
    # Words that differ only in a number hide something that counts, unless they are as Cy3 and Cy5.
    plain = [word for word in words if not (word.isdigit() or is_only_channel(word))]
    if len({re.sub(r"\d+", "#", word) for word in plain}) < len(plain):
        return None
    named = [word for word in words if not word.isdigit()]
    return "C" if any(map(is_channel, named)) or all(map(is_channel, words)) else None
