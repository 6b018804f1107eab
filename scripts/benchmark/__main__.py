"""Measures Polykeep's formats beside Blender's own, each export and import in a fresh process."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .chart import chart
from .plan import (
    CORPUS_FILES,
    EDITABLE_FORMATS,
    FORMATS,
    GROWTH_FORMATS,
    MAIN_SCENES,
    PRODUCTION,
    SCENES,
    STOCK,
    Result,
    Results,
    baseline_of,
    is_production,
)
from .tables import tables

_SCRIPTS = Path(__file__).resolve().parents[1]
_CORPUS = Path(os.environ.get("POLYKEEP_CORPUS") or _SCRIPTS.parents[1] / "shared" / "corpus")


class StepFailed(Exception):
    """The process that builds, exports or imports a scene has failed."""


def _run_step(*arguments: str | Path) -> None:
    """Runs `benchmark.measure` in a new process."""
    command = [sys.executable, "-m", "benchmark.measure", *arguments]
    result = subprocess.run(command, cwd=_SCRIPTS, capture_output=True, text=True, check=False)
    if result.returncode:
        last_line = result.stderr.strip().rpartition("\n")[2]
        raise StepFailed(last_line or f"exit code {result.returncode}")


def _measure_step(step: str, format_key: str, scene: Path, path: Path) -> dict[str, Any]:
    _run_step(step, format_key, scene, path)
    return json.loads(Path(f"{path}.json").read_text())


def _run_once(format_key: str, scene: Path, folder: Path) -> Result:
    """Exports the scene in one format, imports the file, and returns the measurements."""
    with TemporaryDirectory(dir=folder) as run_folder:
        path = Path(run_folder) / f"scene{FORMATS[format_key].suffix}"
        exported = _measure_step("export", format_key, scene, path)
        imported = _measure_step("import", format_key, scene, path)
        size = path.stat().st_size
    return Result(exported["time"], imported["time"], exported["memory"], imported["memory"], size)


def _scene_file(name: str, folder: Path) -> Path:
    """Returns the scene's .blend file, which is built in the folder unless it comes from the corpus."""
    if name in CORPUS_FILES:
        return _CORPUS / CORPUS_FILES[name]
    if is_production(name):
        return _CORPUS / name
    path = folder / f"{name}.blend"
    _run_step("build", name, path)
    seconds = json.loads(Path(f"{path}.json").read_text())["time"]
    print(f"{SCENES[name]}: built by a script in {seconds:.2f} s", file=sys.stderr)
    return path


def _measure_scene(name: str, format_keys: list[str], runs: int) -> dict[str, Result]:
    """Returns the best result of each format. The formats take turns, so that a slow minute hits them all."""
    results: dict[str, list[Result]] = {key: [] for key in format_keys}
    with TemporaryDirectory() as folder:
        try:
            scene = _scene_file(name, Path(folder))
        except StepFailed as failure:
            print(f"{SCENES[name]} is left out: {failure}", file=sys.stderr)
            return {}
        for run in range(runs):
            print(f"{SCENES.get(name, name)}: run {run + 1} of {runs}", file=sys.stderr)
            for key in list(results):
                try:
                    results[key].append(_run_once(key, scene, Path(folder)))
                except StepFailed as failure:
                    print(f"{FORMATS[key].label} is left out: {failure}", file=sys.stderr)
                    if key == baseline_of(name):
                        return {}
                    del results[key]
    return {key: _best_of(format_results) for key, format_results in results.items()}


def _best_of(results: list[Result]) -> Result:
    """Returns the lowest value of each measurement."""
    return Result(*map(min, zip(*results, strict=True)))


def _scene_names(chosen: list[str]) -> Iterator[str]:
    """Yields the scenes to measure, with a name for each production file."""
    for name in chosen:
        if name in (*CORPUS_FILES, PRODUCTION) and not _CORPUS.is_dir():
            print(f"The scene '{name}' is left out: there is no corpus", file=sys.stderr)
        elif name == PRODUCTION:
            yield from (f"{name}/{path.name}" for path in sorted((_CORPUS / name).glob("*.blend")))
        else:
            yield name


def _default_formats(scene: str) -> list[str]:
    if baseline_of(scene) != STOCK:
        return EDITABLE_FORMATS[1:]
    return list(FORMATS) if scene in MAIN_SCENES else GROWTH_FORMATS


def main() -> None:
    parser = argparse.ArgumentParser(prog="run.py benchmark", description=__doc__)
    parser.add_argument("--scenes", nargs="+", choices=[*SCENES, PRODUCTION], default=[*SCENES, PRODUCTION])
    parser.add_argument("--formats", nargs="+", choices=FORMATS, help="stock glTF is always measured")
    parser.add_argument("--runs", type=int, default=5, help="the best of these counts (default: 5)")
    parser.add_argument("--chart", type=Path, help="write an SVG chart here")
    options = parser.parse_args()
    if sys.platform != "linux" or options.runs < 1:
        parser.error("it needs Linux, to measure memory, and at least one run")

    results: Results = {}
    for name in _scene_names(options.scenes):
        keys = dict.fromkeys([baseline_of(name), *(options.formats or _default_formats(name))])
        if measured := _measure_scene(name, list(keys), options.runs):
            results[name] = measured
    print(tables(results))
    if options.chart:
        options.chart.write_text(chart(results), encoding="utf-8")


main()
