"""The JSON report of a run: its bounds, and what is needed to repeat it."""

import platform
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from importlib import metadata
from itertools import islice
from pathlib import Path
from typing import Any

from napari_cgseg import __version__
from napari_cgseg.io.files.text import to_json
from napari_cgseg.io.files.versions import stamp

VERSION = 1

_LIBRARIES = ("numpy", "scipy", "scikit-image", "numba", "highspy", "onnxruntime")
_SUMMED = ("upper_bound", "lower_bound", "iterations", "seconds")

Report = dict[str, Any]


class Totals:
    """The running totals of the frames of one input."""

    def __init__(self, reports: Iterable[Mapping[str, Any]] = ()) -> None:
        self.frames = 0
        self.groups = 0
        self._sums: dict[str, float | None] = dict.fromkeys(_SUMMED, 0)
        self._status = "optimal"
        self._reason = "Every frame is proved optimal."
        self._settings: Any = None
        for report in reports:
            self.add(report)

    def add(self, report: Mapping[str, Any]) -> None:
        """Count one frame's report."""
        for key, total in self._sums.items():
            self._sums[key] = None if total is None or report[key] is None else total + report[key]
        if self._status == "optimal" and report["status"] != "optimal":
            self._status = report["status"]
            self._reason = f"Frame {self.frames}: {report.get('reason', self._status)}"
        settings = report.get("settings", {})
        shared = settings if self._settings is None else self._settings
        self._settings = {key: value for key, value in shared.items() if settings.get(key) == value}
        self.frames += 1
        self.groups += len(report["groups"])

    def report(self) -> Report:
        """Return the top level of a report; its settings are those that all frames share."""
        upper, lower = self._sums["upper_bound"], self._sums["lower_bound"]
        gap = None
        if upper is not None and lower is not None and (lower != 0 or upper <= lower):
            gap = max(upper - lower, 0.0) / abs(lower or 1.0)
        return {
            "status": self._status,
            "reason": self._reason,
            **self._sums,
            "gap": gap,
            "settings": self._settings or {},
        }


def combine_reports(frames: Iterable[Report], about: Mapping[str, Any]) -> Report:
    """Return a file's report: one frame's own, or the totals with each under ``"frames"``.

    The format, the libraries' versions and the fields of ``about`` are added.
    """
    reports = list(frames)
    return top_of(reports, about) | ({} if len(reports) == 1 else {"frames": reports})


def write_report(
    path: Path, frames: Callable[[], Iterable[Report]], about: Mapping[str, Any]
) -> None:
    """Write what `combine_reports` returns, with one field a line and one frame in memory."""
    lines = (to_json({k: v}, None).strip()[1:-1] for k, v in top_of(frames(), about).items())
    with path.open("w", encoding="utf-8") as file:
        file.write("{\n " + ",\n ".join(lines))
        if len(list(islice(frames(), 2))) > 1:
            file.write(',\n "frames": [')
            for index, frame in enumerate(frames()):
                file.write(("," if index else "") + "\n  " + to_json(frame, None).strip())
            file.write("\n ]")
        file.write("\n}\n")


def top_of(frames: Iterable[Report], about: Mapping[str, Any]) -> Report:
    """Return a report without its frames. A movie is optimal only if its links are too."""
    totals, last = Totals(), {}
    for last in frames:
        totals.add(last)
    figures = last if totals.frames == 1 else totals.report()
    if (movie := about.get("movie")) is not None and figures["status"] in ("optimal", "given"):
        cells = "The cells were given." if figures["status"] == "given" else figures["reason"]
        links = "are proved optimal" if movie["status"] == "optimal" else "are not proved optimal"
        figures = figures | {"status": movie["status"], "reason": f"{cells} The links {links}."}
    return {**stamp("report", VERSION), "versions": dict(_versions()), **about, **figures}


@cache
def _versions() -> dict[str, str]:
    versions = {"napari-cgseg": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:  # installed under another name, as GPU builds are
            versions[library] = "unknown"
    return versions
