"""Find the inputs among the files and folders that a user names."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import in_order, is_companion, is_image, is_litter, is_result


@dataclass
class Found:
    """The inputs, and what was passed over."""

    inputs: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    empty_folders: list[Path] = field(default_factory=list)


def find_inputs(paths: Iterable[str | Path], accepts: Callable[[Path], bool]) -> Found:
    """List inputs in order, each once, looking one level into folders.

    Masks, thumbnails, litter and earlier results are passed over also when they are named, as a
    wildcard names them. Only a file named alone is an input whatever it is called, unless we wrote
    it. A missing file is listed, so that it fails where every other bad input does.
    """
    named = [Path(path).expanduser() for path in paths]
    named = [match for path in named for match in expand(path)]
    found = Found()
    seen: set[Path] = set()
    for path in named:
        inside = path.is_dir() and not accepts(path)
        try:
            entries = in_order(path) if inside else []
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        candidates = list(filter(accepts, entries)) if inside else [path]
        accepted = set(candidates)
        found.skipped += [entry for entry in entries if entry not in accepted]
        if not candidates:
            found.empty_folders.append(path)
        for candidate in candidates:
            # Two links to one file are two inputs, since each has a name of its own.
            identity = candidate.parent.resolve() / candidate.name
            if identity in seen:
                continue
            seen.add(identity)
            alone = len(named) == 1 and not inside
            aside = is_litter(candidate) or (is_image(candidate) and is_companion(candidate))
            passed_over = is_result(candidate) or (aside and not alone and candidate.exists())
            (found.skipped if passed_over else found.inputs).append(candidate)
    return found


def expand(path: Path) -> list[Path]:
    """Match wildcards in a file's name, which Windows' shells leave to the program."""
    if path.exists() or not set(path.name) & set("*?"):
        return [path]
    matches = in_order(path.parent) if path.parent.is_dir() else []
    return [match for match in matches if match.match(path.name)] or [path]
