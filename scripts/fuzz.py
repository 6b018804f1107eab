"""Imports damaged files with the real operators, under a cap on memory and time.

Each must be imported as sound meshes, or be refused with a message and nothing left behind. Each also
goes through the reader and the validator that need no Blender.
"""

import argparse
import faulthandler
import io
import resource
import sys
import traceback
import warnings
from collections import Counter
from contextlib import redirect_stderr
from operator import attrgetter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import harness  # isort: skip
import bpy
from fuzz_seeds import make_seeds
from mutations import mutate

from polykeep import FormatError, read
from polykeep.blender import mesh_to_model
from polykeep.blender.access import present
from polykeep.files import find_faults
from polykeep.formats.registry import format_of
from polykeep.mesh import MeshError, check_mesh
from polykeep.scene.losses import Losses
from polykeep.storage.faults import Fault

_MAX_SECONDS = 20
_MAX_ADDED_BYTES = 2**30
_STATM_DATA_FIELD = 5
_DATABLOCKS = (
    *("objects", "meshes", "materials", "images", "armatures", "cameras", "lights", "collections"),
    *("actions", "curves", "metaballs", "lattices", "node_groups", "worlds"),
)


class Finding(Exception):
    """The importer met a file with something other than a sound result or a clean refusal."""


def cap_memory() -> None:
    """Limits how much more memory this process may allocate."""
    data_pages = int(Path("/proc/self/statm").read_text().split()[_STATM_DATA_FIELD])
    soft_limit = data_pages * resource.getpagesize() + _MAX_ADDED_BYTES
    _, hard_limit = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (soft_limit, hard_limit))


def try_import(path: Path, **options: object) -> str:
    """Imports a file, and returns "imported", "warned" or the message of the refusal. Raises Finding."""
    operator = attrgetter(format_of(path).importer)(harness.OPERATORS)
    harness.clear_scene()
    faulthandler.dump_traceback_later(_MAX_SECONDS, exit=True, file=sys.__stderr__ or 2)
    refusal = ""
    with harness.reported_warnings() as reported, redirect_stderr(io.StringIO()) as printed:
        try:
            operator(filepath=str(path), **options)
            bpy.context.evaluated_depsgraph_get()
            present(bpy.context.scene).frame_set(3)
        except RuntimeError as error:
            refusal = str(error).strip()
    _try_without_blender(path)
    faulthandler.cancel_dump_traceback_later()

    if "Traceback" in printed.getvalue() + refusal:
        raise Finding(printed.getvalue() or refusal)
    if not refusal:
        _check_meshes()
        return "warned" if reported else "imported"
    if f"Could not import '{path}': " not in refusal or "not enough memory" in refusal:
        raise Finding(refusal)
    if leftovers := [name for name in _DATABLOCKS if len(getattr(bpy.data, name))]:
        raise Finding(f"{refusal}\nleft {', '.join(leftovers)} behind")
    return refusal


def _try_without_blender(path: Path) -> None:
    """Checks that `read` returns sound meshes, and that `validate` faults any file that `read` refuses."""
    faults: list[Fault] = []
    unchecked = Losses()
    try:
        faults = find_faults(path, False, unchecked)
        with warnings.catch_warnings(action="ignore"):
            for mesh in read(path):
                check_mesh(mesh)
    except FormatError as error:
        if not (faults or any(unchecked)):
            raise Finding(f"validate finds no fault, but: {error}") from None
    except Exception:
        raise Finding(traceback.format_exc()) from None


def _check_meshes() -> None:
    for mesh in bpy.data.meshes:
        try:
            with warnings.catch_warnings(action="ignore"):
                check_mesh(mesh_to_model(mesh))
        except (MeshError, TypeError) as error:  # Blender raises the latter for an array of the wrong length.
            raise Finding(f"mesh '{mesh.name}' is not sound: {error}") from None


def _import_options(suffix: str, random: Random) -> dict[str, object]:
    merge_vertices = random.random() < 0.5
    projection = random.choice(["ORTHOGRAPHIC", "PERSPECTIVE"])
    restore = {"restore_scene": random.random() < 0.5, "restore_collections": random.random() < 0.5}
    if suffix == ".glb":
        return {"merge_vertices": merge_vertices, "cad_tolerance": 0.02, **restore}
    if suffix == ".g4b":
        return {"projection": projection, **restore}
    return {}


def fuzz(cases: range, folder: Path, findings_folder: Path, only: str = "") -> Counter[str]:
    """Tries the numbered cases, keeps the file of each finding, and returns the count of each outcome.

    Only the seeds whose names hold the text `only` are used.
    """
    with harness.reported_warnings():
        seeds = [(name, sample) for name, sample in make_seeds(folder).items() if only in name]
    outcomes: Counter[str] = Counter()
    for case in cases:
        name, sample = seeds[case % len(seeds)]
        random = Random(case)
        # The file is named for its case, so that it can be found after a crash or a hang.
        path = folder / f"case-{case}{sample.suffix}"
        path.write_bytes(mutate(sample, random))
        choices = _import_options(sample.suffix, random)
        try:
            outcome = try_import(path, **choices)
            outcomes[outcome if outcome in ("imported", "warned") else "refused"] += 1
        except Finding as finding:
            outcomes["findings"] += 1
            findings_folder.mkdir(parents=True, exist_ok=True)
            (findings_folder / path.name).write_bytes(path.read_bytes())
            print(f"Case {case} ({name}, {choices}): {finding}", flush=True)
        path.unlink()
    return outcomes


def _try_files(paths: list[Path]) -> int:
    """Prints the outcome of each file, up to the first finding. Returns the exit status."""
    for path in paths:
        try:
            print(f"{path.name}: {try_import(path.absolute())}")
        except Finding as finding:
            print(f"{path.name}: {finding}")
            return 1
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="run.py fuzz", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="try these files instead of making any")
    parser.add_argument("--cases", type=int, default=20_000, help="how many (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first case's number, which is its seed")
    parser.add_argument(
        "--findings", type=Path, default=Path("fuzz-findings"), help="folder for failing files"
    )
    parser.add_argument("--only", default="", help="use the seeds whose names hold this text, such as source")
    options = parser.parse_args()
    with harness.reported_warnings():
        harness.install_extension()
    faulthandler.enable()
    cap_memory()
    if options.files:
        return _try_files(options.files)
    with TemporaryDirectory(prefix="polykeep-fuzz-") as folder:
        cases = range(options.first, options.first + options.cases)
        outcomes = fuzz(cases, Path(folder), options.findings, options.only)
    print(", ".join(f"{outcomes[name]} {name}" for name in ("imported", "warned", "refused", "findings")))
    return 1 if outcomes["findings"] else 0


if __name__ == "__main__":
    harness.exit_now(main())
