"""Sends a scene through a file with the installed extension, and prints what came back."""

import argparse
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import harness  # isort: skip
import bpy
from example_scene import build_example_scene

from polykeep.blender import mesh_to_model
from polykeep.formats.gltf.bmesh_encoding import Layout
from polykeep.mesh import Domain, Mesh, compare_meshes

GLTF_SUFFIXES, G4MF_SUFFIXES = (".glb", ".gltf"), (".g4b", ".g4tf")


def scene_meshes() -> dict[str, Mesh]:
    meshes = {owner.data for scene in bpy.data.scenes for owner in scene.objects if owner.type == "MESH"}
    with warnings.catch_warnings(action="ignore"):  # The export gives the same warnings.
        return {mesh.name: mesh_to_model(mesh) for mesh in sorted(meshes, key=lambda mesh: mesh.name)}


def export(path: Path, layout: str) -> None:
    if path.suffix.lower() in G4MF_SUFFIXES:
        harness.OPERATORS.export_scene.g4mf(filepath=str(path))
    else:
        harness.OPERATORS.export_scene.gltf_bmesh(filepath=str(path), export_topology_layout=layout)


def reopen(path: Path) -> None:
    """Import into an empty scene at the same frame and rate, so that animated values can be compared."""
    scene = bpy.context.scene
    frame, fps, fps_base = scene.frame_current, scene.render.fps, scene.render.fps_base
    harness.clear_scene()
    scene = bpy.context.scene
    scene.render.fps, scene.render.fps_base = fps, fps_base
    operators = harness.OPERATORS.import_scene
    (operators.g4mf if path.suffix.lower() in G4MF_SUFFIXES else operators.gltf_bmesh)(filepath=str(path))
    scene.frame_set(frame)


def contents(mesh: Mesh) -> str:
    counts = {
        "vertices": mesh.count(Domain.VERTEX),
        "edges": mesh.count(Domain.EDGE),
        "triangles": (mesh.face_sizes == 3).sum(),
        "quads": (mesh.face_sizes == 4).sum(),
        "n-gons": (mesh.face_sizes > 4).sum(),
        "material slots": len(mesh.material_slots),
        "vertex groups": len(mesh.vertex_groups),
        "shape keys": len(mesh.shape_keys),
    }
    layers = [name for name in mesh.attributes if not name.startswith(".")]
    return ", ".join([f"{label} {count}" for label, count in counts.items() if count] + layers) or "empty"


def report(before: dict[str, Mesh], after: dict[str, Mesh]) -> bool:
    """Print a line for each mesh. True if all are whole."""
    whole, width = 0, max(map(len, before), default=0)
    for name, mesh in before.items():
        problems = (
            [str(each) for each in compare_meshes(mesh, after[name])] if name in after else ["did not return"]
        )
        print(
            f"{'CHANGED' if problems else 'whole':7}  {name:{width}}  {'; '.join(problems) or contents(mesh)}"
        )
        whole += not problems
    print(f"{whole} of {len(before)} meshes came back whole.")
    return whole == len(before)


def main() -> int:
    parser = argparse.ArgumentParser(prog="run.py roundtrip", description=__doc__)
    parser.add_argument(
        "scene", nargs="?", type=Path, help="a .blend or .obj file (default: a built-in example)"
    )
    parser.add_argument(
        "--layout", type=str.upper, choices=[each.value for each in Layout], default="FULL", help="for glTF"
    )
    parser.add_argument("--output", type=Path, help="keep the file here; its suffix picks glTF or G4MF")
    options = parser.parse_args()
    if options.scene and not options.scene.is_file():
        parser.error(f"'{options.scene}' is not a file")
    if options.output and options.output.suffix.lower() not in GLTF_SUFFIXES + G4MF_SUFFIXES:
        parser.error(f"'{options.output}' must end in .glb, .gltf, .g4b or .g4tf")

    try:
        with harness.reported_warnings():
            harness.install_extension()
            harness.clear_scene()
            if options.scene:
                harness.open_scene(options.scene.absolute())
            else:
                build_example_scene()
        with TemporaryDirectory() as folder, harness.reported_warnings() as reported:
            path = (options.output or Path(folder) / "scene.glb").absolute()
            before = scene_meshes()
            export(path, options.layout)
            reopen(path)
    except RuntimeError as error:
        print(str(error).strip(), file=sys.stderr)
        return 2
    for warning in reported:
        print(f"Warning: {warning}")
    return 0 if report(before, scene_meshes()) else 1


if __name__ == "__main__":
    harness.exit_now(main())
