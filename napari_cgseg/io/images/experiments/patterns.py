"""Patterns of file names: the user's own, and those of programs whose names would mislead."""

import re

from napari_cgseg.errors import InputError

FIELDS = {"T": "{t}", "C": "{channel}", "Z": "{z}", "P": "{position}"}
"""How a pattern marks each axis; P is the stage position."""

PATTERN_FILE = "cgseg-pattern.txt"
"""Holds the pattern of the folder that it is in, for where there is no flag to give it."""

_SPELLINGS = {"t": "T", "time": "T", "frame": "T", "c": "C", "channel": "C", "z": "Z", "slice": "Z"}
_SPELLINGS |= dict.fromkeys(("p", "position", "well", "site"), "P")
_WELL = r"[A-Z]{1,2}\d{1,2}"

# The first letter of a group's name is its axis. Most programs need no entry: their names label
# each number, as in _s1_t2 and xy01c1.
PROGRAMS = {
    program: re.compile(pattern)
    for program, pattern in {
        "Micro-Manager 1": r"(?:(?P<P>[^/]+)/)?img_(?P<T>\d{9})_(?P<C>.*)_(?P<Z>\d{3})",
        "Harmony": r"(?P<P>r\d+c\d+f\d+)p(?P<Z>\d+)-(?P<C>ch\d+)"
        r"(?:sk(?P<T>\d+)fk1fl1|t(?P<T2>\d+))",
        "ArrayScan": rf".*?(?:i3t(?P<T>\d+))?(?P<P>{_WELL}f\d+)(?P<C>d\d)",
        "ScanR": rf"(?P<P>{_WELL})--W\d+--(?P<P2>P\d+)--Z(?P<Z>\d+)--T(?P<T>\d+)--(?P<C>.+)",
        "Leica Matrix": r".*--(?P<P>S\d+--U\d+--V\d+)--J\d+--E\d+--O\d+--(?P<P2>X\d+--Y\d+)"
        r"--T(?P<T>\d+)--Z(?P<Z>\d+)--(?P<C>C\d+)",
        "IN Cell": r"(?P<P>[A-Z] - \d+)\((?P<P2>fld \d+)(?: wv (?P<C>.+?))?(?: z (?P<Z>\d+))?"
        r"(?: time (?P<T>\d+) - \d+ ms)?\)",
        "Gen5": rf"(?P<P>{_WELL})_-?\d+_\d+_(?P<P2>\d+)(?:Z(?P<Z>\d+))?_(?P<C>\D.*)_(?P<T>\d{{3}})",
        "Incucyte": rf"(?:(?P<C>.*)_)?(?P<P>{_WELL}_\d+)_(?P<T>(?:\d+y\d+m\d+d_|\d+d)\d+h\d+m)",
    }.items()
}


def depth_of(pattern: str | None) -> int:
    """Return how many folders a pattern names before the file."""
    return len(re.findall(r"[/\\]", pattern or ""))


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Turn ``img_{t}_{channel}`` into an expression like those of `PROGRAMS`."""
    pieces = re.split(r"(\{[^{}]*\}|\*+)", pattern.replace("\\", "/"))
    axes = [_SPELLINGS.get(piece[1:-1].lower()) for piece in pieces if piece.startswith("{")]
    if not axes or None in axes or len(pieces) > 25:
        raise InputError(
            f"The pattern {pattern!r:.80} must mark the parts of a name with "
            f"{', '.join(FIELDS.values())} and *, as in img_{{t}}_{{channel}}.tif."
        )
    expression = ""
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            expression += re.escape(piece)
        elif piece.startswith("*"):
            expression += "[^/]*?"
        else:
            axis = _SPELLINGS[piece[1:-1].lower()]
            value = r"\d+(?:\.\d+)?|[^/]+?" if axis in "TZ" else "[^/]+?"
            expression += f"(?P<{axis}{index}>{value})"
    return re.compile(expression, re.IGNORECASE)
