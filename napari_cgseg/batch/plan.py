"""Turn what a user names into jobs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from napari_cgseg.batch.inputs import find_inputs
from napari_cgseg.batch.jobs import Job
from napari_cgseg.batch.kinds import KINDS
from napari_cgseg.batch.naming import name_jobs
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import in_order, is_image, split_channel, stem
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.io.images.reading import count_series


def plan_jobs(
    kind: str,
    inputs: Iterable[str | Path],
    directory: Path,
    settings: RunSettings,
    exports: Iterable[str],
    maps: Mapping[str, str],
    sequence: bool,
    force: bool,
) -> tuple[list[Job], list[str]]:
    """Return the jobs, and notes on what was skipped or renamed; see `run_batch`."""
    about = KINDS[kind]
    wanted = {*about.always, *exports}
    if unknown := wanted - about.outputs.keys():
        raise InputError(
            f"There is no export {min(unknown)!r}; choose from {', '.join(about.outputs)}."
        )
    found = find_inputs(inputs, _is_sequence if sequence else about.accepts)
    own_maps = {
        path: {name: _map_for(pattern, path) for name, pattern in maps.items()}
        for path in found.inputs
    }
    map_files = {
        split_channel(given)[0].resolve() for each in own_maps.values() for given in each.values()
    }
    paths = [p for p in found.inputs if p.resolve() not in map_files] or found.inputs[:1]
    if not paths:
        places = ", ".join(map(str, found.empty_folders))
        cause = (
            "only masks and earlier results" if found.skipped else f"none in {places or 'the list'}"
        )
        raise InputError(f"There are no {about.inputs} to work on: {cause}.")
    for name, pattern in maps.items():
        if len(paths) > 1 and "{name}" not in pattern:
            raise InputError(
                f"One {name} file cannot serve {len(paths)} images. Write {{name}} where each "
                f"image's name goes, as in maps/{{name}}_{name}.tif."
            )
    ordered = tuple(export for export in about.outputs if export in wanted)
    settings = _with_absolute_files(settings)
    jobs = [
        job
        for path in paths
        for job in _by_series(
            Job(
                kind,
                path.absolute(),
                directory,
                stem(path),
                settings,
                ordered,
                own_maps[path],
                force,
            )
        )
    ]
    named = name_jobs(jobs, [*found.skipped, *map_files])
    notes = [f"There are no {about.inputs} in {folder}." for folder in found.empty_folders]
    if found.skipped:
        names = ", ".join(path.name for path in found.skipped[:3])
        more = f" and {len(found.skipped) - 3} more" if len(found.skipped) > 3 else ""
        notes.append(f"Skipped as masks, earlier results or other files: {names}{more}.")
    notes += [
        f"The results of {job.path} are named {renamed.name}, so that nothing is overwritten."
        for job, renamed in zip(jobs, named, strict=True)
        if job.name != renamed.name
    ]
    return named, notes


def _is_sequence(path: Path) -> bool:
    return is_image(path) or (path.is_dir() and any(map(is_image, in_order(path))))


def _map_for(pattern: str, image: Path) -> str:
    return str(Path(pattern.replace("{name}", stem(image))).absolute())


def _with_absolute_files(settings: RunSettings) -> RunSettings:
    files = {name: getattr(settings, name) for name in ("model", "skeleton")}
    present = {name: Path(p).absolute() for name, p in files.items() if p and Path(p).exists()}
    return settings.overridden((), present)


def _by_series(job: Job) -> list[Job]:
    """Make one job of each stage position that a microscope's file holds."""
    try:
        count = count_series(job.path) if job.kind == "cells" else 1
    except InputError:  # the job will say so
        count = 1
    if count <= 1:
        return [job]
    chosen = job.settings.image.series
    return [
        replace(
            job,
            name=f"{job.name}_series{series}",
            settings=job.settings.overridden(("image",), {"series": series}),
        )
        for series in (range(count) if chosen is None else [chosen])
    ]
