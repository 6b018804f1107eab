"""Convert a file, or every file in a folder, to another format."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Iterator
from pathlib import Path

from ..formats.registry import exportable_suffixes, importable_suffixes
from ..storage.paths import path_key
from .arguments import add_blender_arguments, add_switch, chosen, find_files, written_suffix
from .jobs import Job, run_jobs
from .outcome import CommandError, ExitCode, Result, counted, report


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help=f"a folder, or a file: {' '.join(importable_suffixes())}")
    parser.add_argument(
        "target",
        type=Path,
        nargs="?",
        help="a file, whose suffix picks the format; with --to, a folder (default: the source's)",
    )
    parser.add_argument(
        "--to", type=written_suffix, metavar="SUFFIX", help="the format to write, as glb or g4b"
    )
    parser.add_argument("--compress", action="store_true", help="with Zstandard, for G4MF and .blend")
    add_switch(parser, "--rebuild-polygons", "infer quads and n-gons where a glTF has only triangles")
    add_blender_arguments(parser)


def run(options: Namespace) -> ExitCode:
    """Converts each source file in a worker process, and prints the results."""
    targets = _choose_targets(options.source, options.target, options.to)
    results = run_jobs(_plan_jobs(targets, options), options)
    with_targets = (result | {"target": str(targets[Path(result["path"])])} for result in results)
    return report(with_targets, options, _describe)


def _plan_jobs(targets: dict[Path, Path], options: Namespace) -> dict[Path, Job]:
    """Returns a job for each source. It has an error if it would overwrite a source or an earlier target."""
    source_keys = {path_key(source) for source in targets}
    source_by_target_key: dict[str, Path] = {}
    jobs = {}
    for source, target in targets.items():
        job: Job = {
            "target": str(target.absolute()),
            "rebuild_polygons": chosen(options, "rebuild_polygons"),
            "options": {"use_compression": options.compress},
        }
        target_key = path_key(target)
        if target_key in source_keys:
            job["error"] = f"'{target}' is being converted, so it is not overwritten"
        elif target_key in source_by_target_key:
            job["error"] = f"'{target}' is written from '{source_by_target_key[target_key]}' already"
        else:
            source_by_target_key[target_key] = source
        jobs[source] = job
    return jobs


def _choose_targets(source: Path, target: Path | None, suffix: str | None) -> dict[Path, Path]:
    """Maps each source file to its target file. `suffix` is the value of --to."""
    if suffix is None:
        if target is None or source.is_dir() or target.is_dir():
            raise CommandError(
                ExitCode.USAGE, "name the format with --to, or a target file for one source file"
            )
        _check_source_suffix(source)
        _check_target_suffix(target, exportable_suffixes())
        return {source: target}
    if source.is_dir():
        return _targets_for_folder(source, target or source, suffix)
    _check_source_suffix(source)
    if target is None or target.is_dir() or target.suffix.lower() not in importable_suffixes():
        target_folder = target or source.parent
        return {source: target_folder / source.with_suffix(suffix).name}
    _check_target_suffix(target, [suffix])
    return {source: target}


def _targets_for_folder(source_folder: Path, target_folder: Path, suffix: str) -> dict[Path, Path]:
    """Maps each file below the source folder to the same relative path below the target folder."""
    source_suffixes = list(importable_suffixes())
    if path_key(target_folder) == path_key(source_folder):
        # Files that have the target format may be the results of an earlier run.
        source_suffixes = [candidate for candidate in source_suffixes if candidate != suffix]
    files = find_files([source_folder], source_suffixes, skipped=target_folder)
    return {path: target_folder / path.relative_to(source_folder).with_suffix(suffix) for path in files}


def _check_source_suffix(source: Path) -> None:
    """Raises CommandError, through `find_files`, if the source exists but its format cannot be read."""
    find_files([source], importable_suffixes())


def _check_target_suffix(target: Path, allowed: Collection[str]) -> None:
    if target.suffix.lower() not in allowed:
        raise CommandError(ExitCode.USAGE, f"'{target}' must end in {', '.join(allowed)}")


def _describe(result: Result) -> Iterator[str]:
    """Yields the line of text for one converted file."""
    meshes = counted(result["meshes"], "mesh", "meshes")
    warnings = counted(len(result["warnings"]) - len(result["notes"]), "warning")
    yield f"{result['path']} -> {result['target']}: {meshes}, {warnings}"
