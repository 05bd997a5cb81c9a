"""What a worker is given, and what it sends back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from napari_cgseg.analysis.warnings import WARNING
from napari_cgseg.io.formats.settings import RunSettings


@dataclass(frozen=True)
class Job:
    """One input to turn into the files ``directory / (name + ending)``.

    Attributes
    ----------
    kind
        ``"cells"``, ``"labels"``, ``"poses"`` or ``"problems"``.
    path, directory
        Absolute, since a worker may have another working directory.
    maps
        The files of the user's own maps or superpixels, by kind; or of the ``image`` of labels.
    force
        Do the work even if its receipt says that it is done.
    files
        Where the input is only some files of the folder ``path``, those.
    """

    kind: str
    path: Path
    directory: Path
    name: str
    settings: RunSettings
    exports: tuple[str, ...]
    maps: Mapping[str, str] = field(default_factory=dict)
    force: bool = False
    files: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Findings:
    """The gist of a job's report; ``count`` is its cells, individuals or groups in all frames."""

    status: str
    gap: float | None
    frames: int
    count: int
    notes: tuple[str, ...] = ()
    tracks: int = 0
    model: str = ""

    @property
    def warnings(self) -> list[str]:
        """The notes which say that the result is not to be trusted."""
        return [note for note in self.notes if note.startswith(WARNING)]


@dataclass(frozen=True)
class Outcome:
    """How a job ended: with ``findings``, or with an ``error`` of one line.

    Attributes
    ----------
    resumed
        Whether an earlier run had done the work.
    traceback
        Of an error that is not the input's fault.
    """

    job: Job
    findings: Findings | None = None
    resumed: bool = False
    error: str | None = None
    traceback: str | None = None
