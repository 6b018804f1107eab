"""Convert a file, or every file in a folder, to another format."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..formats.registry import read_suffixes, written_suffixes
from ..storage.paths import path_key
from .arguments import add_blender_arguments, find_files, written_suffix
from .jobs import run_jobs
from .outcome import ExitCode, Result, Stop, counted, report


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help=f"a folder, or a file: {' '.join(read_suffixes())}")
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
    parser.add_argument(
        "--rebuild-polygons",
        action="store_true",
        help="infer quads and n-gons where a glTF has only triangles",
    )
    add_blender_arguments(parser)


def run(options: Namespace) -> ExitCode:
    targets = _targets(options.source, options.target, options.to)
    sources = set(map(path_key, targets))
    jobs: dict[Path, dict[str, Any]] = {}
    first_sources: dict[str, Path] = {}
    for source, target in targets.items():
        jobs[source] = {
            "target": str(target.absolute()),
            "rebuild_polygons": options.rebuild_polygons,
            "options": {"use_compression": options.compress},
        }
        if (key := path_key(target)) in sources:
            jobs[source]["error"] = f"'{target}' is being converted, so it is not overwritten"
        elif (first := first_sources.setdefault(key, source)) != source:
            jobs[source]["error"] = f"'{target}' is written from '{first}' already"
    results = (each | {"target": str(targets[Path(each["path"])])} for each in run_jobs(jobs, options))
    return report(results, options, _describe)


def _targets(source: Path, target: Path | None, suffix: str | None) -> dict[Path, Path]:
    if suffix is None and (target is None or source.is_dir() or target.is_dir()):
        raise Stop(ExitCode.USAGE, "name the format with --to, or a target file for one source file")
    if source.is_dir():
        assert suffix
        folder = target or source
        in_place = path_key(folder) == path_key(source)  # Then files of that format may be earlier results.
        files = find_files(
            [source], [each for each in read_suffixes() if not (in_place and each == suffix)], skipped=folder
        )
        return {path: folder / path.relative_to(source).with_suffix(suffix) for path in files}
    find_files([source], read_suffixes())
    if suffix and (target is None or target.is_dir() or target.suffix.lower() not in read_suffixes()):
        return {source: (target or source.parent) / source.with_suffix(suffix).name}
    assert target
    if target.suffix.lower() not in (allowed := [suffix] if suffix else written_suffixes()):
        raise Stop(ExitCode.USAGE, f"'{target}' must end in {', '.join(allowed)}")
    return {source: target}


def _describe(result: Result) -> Iterator[str]:
    warnings = counted(len(result["warnings"]), "warning")
    yield f"{result['path']} -> {result['target']}: {counted(result['meshes'], 'mesh', 'meshes')}, {warnings}"
