"""Read and write text and JSON, however it was compressed or encoded."""

import codecs
import gzip
import json
import math
import zlib
from pathlib import Path
from typing import Any

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import write_bytes

MAX_TEXT_BYTES = 2**31
"""The most that a text file may hold once unpacked."""

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, limit: int | None = None) -> bytes:
    """Return a file's content, unpacked if it is gzip; only the start if ``limit`` is given."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"Cannot read {path}: it is a folder, not a file.")
    wanted = MAX_TEXT_BYTES + 1 if limit is None else limit
    content = bytearray()
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while block := stream.read(min(2**22, wanted - len(content))):
                content += block
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"Cannot read {path}: the gzip data is cut off or damaged.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"Cannot read {path}: it holds over {MAX_TEXT_BYTES >> 30} GB of text.")
    return bytes(content)


def read_text(path: str | Path) -> str:
    """Return a file's text, with ``\\n`` line ends and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Any other encoding is ambiguous, and is refused
    with the place of the first byte that shows it.
    """
    content = read_bytes(path)
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding.upper()} text "
            f"(byte 0x{content[error.start]:02x}). If it is a text file, save it as UTF-8."
        ) from error
    return _tidy(text)


def peek_text(path: str | Path, limit: int = 65536) -> str:
    """Return the start of a file as text, or ``""`` if it cannot be read; for sniffing."""
    try:
        content = read_bytes(path, limit)
    except InputError:
        return ""
    return _tidy(content.decode(_encoding(content), errors="replace"))


def read_json(path: str | Path) -> Any:
    """Parse a JSON file. ``NaN`` passes, so that the caller can name the field that has it."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is cut off" if cut_off else error.msg[0].lower() + error.msg[1:]
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({cause})."
        ) from error
    except RecursionError as error:
        raise InputError(f"{path}: not usable JSON (it is nested too deeply).") from error
    except ValueError as error:
        raise InputError(f"{path}: not usable JSON ({error}).") from error


def to_json(content: Any, indent: int | None = 1) -> str:
    """Return strict JSON: numpy values become plain ones, and NaN and infinity ``null``."""
    return json.dumps(_plain(content), indent=indent, allow_nan=False) + "\n"


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 atomically, as gzip if the name ends in ``.gz``."""
    content = text.encode(errors="backslashreplace")
    packed = Path(path).suffix.lower() == ".gz"
    write_bytes(path, gzip.compress(content, compresslevel=6, mtime=0) if packed else content)


def write_json(path: str | Path, content: Any, indent: int | None = 1) -> None:
    """Write `to_json` of ``content`` with `write_text`."""
    write_text(path, to_json(content, indent))


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero beside each Latin letter.
    start = content[:64]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if odd > len(start) // 4 and not even:
        return "utf-16-le"
    if even > len(start) // 4 and not odd:
        return "utf-16-be"
    return "utf-8"


def _tidy(text: str) -> str:
    # Ctrl-Z ends files from old Windows tools.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content and content[key] != value:
            raise ValueError(f"{key!r:.60} is given twice, with different values")
        content[key] = value
    return content


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if type(value) is int:  # most of a report
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
