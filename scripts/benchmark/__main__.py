"""Measures Polykeep's formats beside Blender's own, each export and import in a fresh process."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from .chart import chart
from .plan import CAR, FORMATS, GROWTH_FORMATS, MAIN_SCENES, SCENES, STOCK, Result, Results
from .tables import tables

_SCRIPTS = Path(__file__).resolve().parents[1]
_CORPUS = Path(os.environ.get("POLYKEEP_CORPUS") or _SCRIPTS.parents[1] / "shared" / "corpus")


class StepFailed(Exception):
    pass


def _step(*arguments: str | Path) -> None:
    command = [sys.executable, "-m", "benchmark.measure", *arguments]
    result = subprocess.run(command, cwd=_SCRIPTS, capture_output=True, text=True, check=False)
    if result.returncode:
        raise StepFailed(result.stderr.strip().rpartition("\n")[2] or f"exit code {result.returncode}")


def _run_once(key: str, scene: Path, folder: Path) -> Result:
    with TemporaryDirectory(dir=folder) as own:
        path, figures = Path(own) / f"scene{FORMATS[key].suffix}", []
        for step in ("export", "import"):
            _step(step, key, scene, path)
            figures.append(json.loads(Path(f"{path}.json").read_text()))
        out, back = figures
        return Result(out["time"], back["time"], out["memory"], back["memory"], path.stat().st_size)


def _measure_scene(name: str, keys: list[str], runs: int) -> dict[str, Result]:
    """The formats take turns, so that a slow minute hits them all."""
    results: dict[str, list[Result]] = {key: [] for key in keys}
    with TemporaryDirectory() as folder:
        scene = _CORPUS / "blend" / "sr_wrx_08.blend" if name == CAR else Path(folder) / f"{name}.blend"
        if name != CAR:
            _step("build", name, scene)
        for run in range(runs):
            print(f"{SCENES[name]}: run {run + 1} of {runs}", file=sys.stderr)
            for key in list(results):
                try:
                    results[key].append(_run_once(key, scene, Path(folder)))
                except StepFailed as failure:
                    print(f"{FORMATS[key].label} is left out: {failure}", file=sys.stderr)
                    del results[key]
    return {key: Result(*map(min, zip(*each, strict=True))) for key, each in results.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="run.py benchmark", description=__doc__)
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=list(SCENES))
    parser.add_argument("--formats", nargs="+", choices=FORMATS, help="stock glTF is always measured")
    parser.add_argument("--runs", type=int, default=5, help="the best of these counts (default: 5)")
    parser.add_argument("--chart", type=Path, help="write an SVG chart here")
    options = parser.parse_args()
    if sys.platform != "linux" or options.runs < 1:
        parser.error("it needs Linux, to measure memory, and at least one run")

    results: Results = {}
    for name in options.scenes:
        if name == CAR and not _CORPUS.is_dir():
            print(f"{SCENES[name]} is left out: there is no corpus", file=sys.stderr)
            continue
        keys = options.formats or (list(FORMATS) if name in MAIN_SCENES else GROWTH_FORMATS)
        if STOCK in (measured := _measure_scene(name, list(dict.fromkeys([STOCK, *keys])), options.runs)):
            results[name] = measured
    print(tables(results))
    if options.chart:
        options.chart.write_text(chart(results), encoding="utf-8")


main()
