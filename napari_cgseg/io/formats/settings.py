"""The settings file, which carries what was tuned in napari to the command and to Python."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from napari_cgseg.cells.kinds import is_builtin_name
from napari_cgseg.cells.settings import CellSettings
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.text import read_json, write_json
from napari_cgseg.io.files.versions import check_format, stamp
from napari_cgseg.io.images.axes import check_axes, check_pixel_size, check_plane
from napari_cgseg.io.images.experiments.patterns import compile_pattern
from napari_cgseg.io.results import reports
from napari_cgseg.poses.settings import PoseSettings
from napari_cgseg.solver.options import SolverOptions

VERSION = 2

IN_REPORT = "run_settings"
"""The field under which a report holds the settings file that repeats its run."""

_SECTIONS = ("cells", "poses", "solver", "image")
_FILES = ("model", "skeleton")
DIVISIONS = ("budding", "fission", "none")


@dataclass(frozen=True)
class ImageSettings:
    """How to read an image; ``None`` leaves it to the metadata.

    All but ``track`` are the arguments of `open_image`. ``track`` links the frames of a
    movie.
    """

    axes: str | None = None
    channel: int | str | None = None
    pixel_size: float | tuple[float, ...] | None = None
    volume: bool | None = None
    series: int | None = None
    track: bool = True
    plane: int | str | None = None
    pattern: str | None = None

    def __post_init__(self) -> None:
        for name, kinds, wanted in (
            ("axes", str | None, "letters such as 'TYX'"),
            ("channel", Integral | str | None, "an index or a name"),
            ("volume", bool | None, "true or false"),
            ("series", Integral | None, "an index"),
            ("track", bool, "true or false"),
            ("pattern", str | None, "text such as 'img_{t}_{channel}.tif'"),
        ):
            value = getattr(self, name)
            misplaced_switch = isinstance(value, bool) and name in ("channel", "series")
            if misplaced_switch or not isinstance(value, kinds):
                raise InputError(f"{name} must be {wanted}, not {value!r:.60}.")
        if self.axes is not None:
            check_axes(self.axes)
        if self.plane is not None:
            object.__setattr__(self, "plane", check_plane(self.plane))
        if self.pattern is not None:
            compile_pattern(self.pattern)
        if self.pixel_size is not None:
            sizes = check_pixel_size(self.pixel_size)
            single = isinstance(self.pixel_size, Real)
            object.__setattr__(self, "pixel_size", sizes[0] if single else sizes)


@dataclass(frozen=True)
class RunSettings:
    """Everything, but for the input itself, that decides a result."""

    cells: CellSettings = field(default_factory=CellSettings)
    poses: PoseSettings = field(default_factory=PoseSettings)
    solver: SolverOptions = field(default_factory=SolverOptions)
    image: ImageSettings = field(default_factory=ImageSettings)
    model: str | Path | None = None
    skeleton: str | Path | None = None
    division: str | None = None

    def __post_init__(self) -> None:
        if self.division is not None and self.division not in DIVISIONS:
            raise InputError(
                f"division must be budding, fission or none, not {self.division!r:.60}."
            )

    def overridden(self, sections: tuple[str, ...], values: Mapping[str, Any]) -> "RunSettings":
        """Return a copy in which ``sections`` and the top level take any ``values`` but None."""
        given = {name: value for name, value in values.items() if value is not None}
        changes = {name: given[name] for name in (*_FILES, "division") if name in given}
        for section in sections:
            old = getattr(self, section)
            names = given.keys() & {one.name for one in fields(old)}
            changes[section] = replace(old, **{name: given[name] for name in names})
        return replace(self, **changes)


def settings_to_dict(settings: RunSettings) -> dict[str, Any]:
    """Return the content of a settings file."""
    content = stamp("settings", VERSION)
    content |= {section: asdict(getattr(settings, section)) for section in _SECTIONS}
    content["division"] = settings.division
    del content["solver"]["threads"]  # belongs to the machine, and changes no result
    for name in _FILES:
        path = getattr(settings, name)
        content[name] = path and str(path if _is_bare_name(name, path) else Path(path).absolute())
    return content


def settings_from_dict(content: Any, source: str | Path) -> RunSettings:
    """Check the content of a settings file; what it leaves out takes its default.

    Later versions only added settings, so every version is read alike.

    Relative paths count from the folder of ``source``, the file that held the content.
    """
    check_format(content, "settings", VERSION, source, optional=True)
    defaults = RunSettings()
    values: dict[str, Any] = {}
    try:
        _check_names(content, (*_SECTIONS, *_FILES, "division", "format", "version"), "the file")
        for section in _SECTIONS:
            given, default = content.get(section, {}), getattr(defaults, section)
            if not isinstance(given, Mapping):
                raise InputError(f"'{section}' must be an object of settings.")
            _check_names(given, tuple(one.name for one in fields(default)), f"'{section}'")
            values[section] = replace(default, **given)
        for name in _FILES:
            path = content.get(name)
            if path is not None and not (isinstance(path, str) and path and "\0" not in path):
                raise InputError(f"'{name}' must be the path of a file, not {path!r:.60}.")
            values[name] = path and (
                path
                if _is_bare_name(name, path, Path(source).parent)
                else Path(source).parent / path
            )
        return RunSettings(**values, division=content.get("division"))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def read_settings(path: str | Path) -> RunSettings:
    """Read a settings file, or the settings with which a report's run was made."""
    content = read_json(path)
    if isinstance(content, dict) and IN_REPORT in content:
        check_format(content, "report", reports.VERSION, path)
        content = content[IN_REPORT]
    return settings_from_dict(content, path)


def write_settings(settings: RunSettings, path: str | Path) -> None:
    """Write a settings file atomically."""
    write_json(path, settings_to_dict(settings))


def _is_bare_name(setting: str, path: str | Path, folder: Path = Path()) -> bool:
    """A skeleton or a model may be a built-in one, such as ``coco17``, rather than a file."""
    if setting == "model":
        return is_builtin_name(path, folder)
    return str(path).replace("_", "").isalnum()


def _check_names(given: Mapping[str, Any], known: tuple[str, ...], place: str) -> None:
    """A misspelt setting must not silently take its default."""
    for name in given:
        if name not in known:
            raise InputError(f"{place} has no setting {name!r:.60}; it has {', '.join(known)}.")
