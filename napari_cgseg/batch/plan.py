"""Turn what a user names into jobs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari_cgseg.batch.experiments import Grouping, Unit, as_sequences, each_by_itself, is_sequence
from napari_cgseg.batch.inputs import Found, find_inputs
from napari_cgseg.batch.jobs import Job
from napari_cgseg.batch.kinds import KINDS
from napari_cgseg.batch.label_movies import group_label_movies
from napari_cgseg.batch.naming import name_jobs
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import is_result, some_names, split_channel, stem
from napari_cgseg.io.formats.settings import RunSettings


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
    if kind == "labels":
        found, grouping = Found(), group_label_movies(inputs, settings.image, sequence)
        map_files = {
            Path(_map_for(given, unit.name)).resolve()
            for unit in grouping.units
            for given in maps.values()
        }
    else:
        found, grouping, map_files = _group(kind, inputs, settings, maps, sequence)
    # The series of one file share their maps' name, and the positions of a folder do not.
    owners = [unit.name if unit.files else stem(unit.path) for unit in grouping.units]
    count = len({(unit.path, owner) for unit, owner in zip(grouping.units, owners, strict=True)})
    for name, given in maps.items():
        if count > 1 and "{name}" not in given:
            raise InputError(
                f"One {name} file cannot serve {count} images. Write {{name}} where each "
                f"image's name goes, as in maps/{{name}}_{name}.tif."
            )
    ordered = tuple(export for export in about.outputs if export in wanted)
    settings = _with_absolute_files(settings)
    jobs = [
        Job(
            kind,
            unit.path.absolute(),
            directory,
            unit.name,
            replace(
                settings, image=replace(settings.image, series=unit.series, pattern=unit.pattern)
            ),
            ordered,
            {name: _map_for(given, owner) for name, given in maps.items()},
            force,
            tuple(path.absolute() for path in unit.files),
        )
        for unit, owner in zip(grouping.units, owners, strict=True)
    ]
    skipped = [path for path in (*found.skipped, *grouping.skipped) if path.absolute() != directory]
    named = name_jobs(jobs, [*skipped, *map_files])
    notes = [f"There are no {about.inputs} in {folder}." for folder in found.empty_folders]
    if others := [path for path in skipped if not is_result(path)]:
        notes.append(f"Skipped as masks, thumbnails or other files: {some_names(sorted(others))}.")
    if len(others) < len(skipped):
        notes.append(f"Skipped as earlier results: {len(skipped) - len(others):,} files.")
    notes += [
        f"The results of {job.path} are named {renamed.name}, so that nothing is overwritten."
        for job, renamed in zip(jobs, named, strict=True)
        if job.name != renamed.name
    ]
    return named, [*grouping.notes, *notes]


def _group(
    kind: str,
    inputs: Iterable[str | Path],
    settings: RunSettings,
    maps: Mapping[str, str],
    sequence: bool,
) -> tuple[Found, Grouping, set[Path]]:
    """Return what was found, the inputs that it makes, and the files that are their maps."""
    about = KINDS[kind]
    pattern = settings.image.pattern
    sequence = kind == "cells" and (sequence or pattern is not None)
    found = find_inputs(
        inputs, partial(is_sequence, pattern=pattern) if sequence else about.accepts
    )
    map_files = {
        split_channel(_map_for(given, stem(path)))[0].resolve()
        for path in found.inputs
        for given in maps.values()
    }
    paths = [p for p in found.inputs if p.resolve() not in map_files] or found.inputs[:1]
    if not paths:
        raise InputError(f"There are no {about.inputs} to work on: {_why_none(found)}.")
    if kind == "cells":
        grouping = (as_sequences if sequence else each_by_itself)(paths, settings.image)
    else:
        grouping = Grouping([Unit(path, stem(path)) for path in paths])
    return found, grouping, map_files


def _why_none(found: Found) -> str:
    if found.skipped:
        return f"only masks, earlier results, folders and other files: {some_names(found.skipped)}"
    return f"none in {', '.join(map(str, found.empty_folders)) or 'the list'}"


def _map_for(pattern: str, name: str) -> str:
    return str(Path(pattern.replace("{name}", name)).absolute())


def _with_absolute_files(settings: RunSettings) -> RunSettings:
    files = {name: getattr(settings, name) for name in ("model", "skeleton")}
    present = {name: Path(p).absolute() for name, p in files.items() if p and Path(p).is_file()}
    return settings.overridden((), present)
