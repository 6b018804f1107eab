"""Compares Rebuild Polygons with Blender's own tools. Run it with a Python that has the bpy module.

python scripts/benchmark_rebuild.py faces FILE.blend...   the share of faces that return exactly
python scripts/benchmark_rebuild.py speed [QUADS]         CPU time of an import, against the stock importer's
"""

import harness  # isort: skip
import json
import math
import struct
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy  # isort: skip
import bmesh
import numpy as np

# Each setting of Tris to Quads has its angle limit, its topology influence, and whether it stops at UV
# seams, sharp edges and materials.
SETTINGS = [(40, 0, False), (40, 1, True), (90, 0, True), (90, 1, True), (180, 1, True), (180, 2, True)]
# A .glb file's JSON starts after its header and a chunk header. Its binary data follows another chunk header.
_GLB_HEADER = 12
_CHUNK_HEADER = 8
_INDEX_TYPES = {5123: np.uint16, 5125: np.uint32}


def face_keys(mesh: bpy.types.Mesh) -> Counter[int]:
    """Counts the faces by a hash of the positions at the two ends of each of their sides."""
    points = np.empty(3 * len(mesh.vertices), np.float32)
    corners = np.empty(len(mesh.loops), np.int32)
    starts = np.empty(len(mesh.polygons), np.int32)
    mesh.vertices.foreach_get("co", points)
    mesh.loops.foreach_get("vertex_index", corners)
    mesh.polygons.foreach_get("loop_start", starts)
    if not len(starts):
        return Counter()
    bits = (points + np.float32(0)).view(np.uint32).reshape(-1, 3).astype(np.uint64)
    hashes = bits @ np.random.default_rng(0).integers(2**64, size=3, dtype=np.uint64)
    hashes = (hashes ^ hashes >> np.uint64(31))[corners]
    following = np.roll(hashes, -1)
    following[np.append(starts[1:], len(hashes)) - 1] = hashes[starts]
    return Counter(np.add.reduceat(hashes * (following >> np.uint64(7)), starts).tolist())


def scene_meshes() -> list[bpy.types.Mesh]:
    return [obj.data for obj in bpy.data.scenes[0].objects if isinstance(obj.data, bpy.types.Mesh)]


def scene_faces() -> Counter[int]:
    return sum(map(face_keys, scene_meshes()), Counter())


def export_meshes(source: Path, path: Path) -> Counter[int]:
    """Exports each mesh that an object uses, once, with the stock exporter. Returns the meshes' faces."""
    harness.clear_scene()
    libraries: Any = bpy.data.libraries  # The stubs do not know that `load` is a context manager.
    with libraries.load(str(source)) as (available, loaded):
        loaded.objects = available.objects
    for mesh in dict.fromkeys(obj.data for obj in loaded.objects if obj and obj.type == "MESH"):
        bpy.data.scenes[0].collection.objects.link(bpy.data.objects.new(mesh.name, mesh))
    bpy.ops.export_scene.gltf(filepath=str(path), export_image_format="NONE", export_animations=False)
    return scene_faces()


def shuffle_triangles(path: Path) -> None:
    """Shuffles the triangles of a .glb file and rotates their corners, so that no order is left."""
    data = bytearray(path.read_bytes())
    random = np.random.default_rng(0)
    (json_length,) = struct.unpack_from("<I", data, _GLB_HEADER)
    json_start = _GLB_HEADER + _CHUNK_HEADER
    binary_start = json_start + json_length + _CHUNK_HEADER
    root = json.loads(data[json_start : json_start + json_length])
    primitives = [primitive for mesh in root.get("meshes", ()) for primitive in mesh["primitives"]]
    for index in sorted({primitive["indices"] for primitive in primitives}):
        accessor = root["accessors"][index]
        start = binary_start + root["bufferViews"][accessor["bufferView"]].get("byteOffset", 0)
        index_type = _INDEX_TYPES[accessor["componentType"]]
        rows = np.frombuffer(data, index_type, accessor["count"], start).reshape(-1, 3)
        turns = (random.integers(3, size=(len(rows), 1)) + np.arange(3)) % 3
        rows[:] = np.take_along_axis(random.permutation(rows), turns, axis=1)
    path.write_bytes(data)


def timed(operator: Callable[..., object], path: Path) -> float:
    """Imports a file into an empty scene, and returns the CPU seconds that it took."""
    harness.clear_scene()
    start = time.process_time()
    operator(filepath=str(path))
    return time.process_time() - start


def rebuild(path: Path) -> float:
    """Imports a file with Rebuild Polygons, and returns the CPU seconds that it took."""
    return timed(partial(harness.OPERATORS.import_scene.gltf_bmesh, rebuild_polygons=True), path)


def joined_by_blender(angle: float, influence: float, delimits: bool) -> Counter[int]:
    """Returns the scene's faces after Merge by Distance and Tris to Quads."""
    faces = Counter[int]()
    result = bpy.data.meshes.new("")
    radians = math.radians(angle)
    limits: dict[str, Any] = {"angle_face_threshold": radians, "angle_shape_threshold": radians}
    limits |= dict.fromkeys(["cmp_uvs", "cmp_sharp", "cmp_materials"], delimits)
    for mesh in scene_meshes():
        edit = bmesh.new()
        edit.from_mesh(mesh)
        bmesh.ops.remove_doubles(edit, verts=list(edit.verts), dist=1e-7)
        bmesh.ops.join_triangles(edit, faces=list(edit.faces), topology_influence=influence, **limits)
        edit.to_mesh(result)
        edit.free()
        faces += face_keys(result)
    return faces


def compare_faces(sources: list[Path], path: Path) -> None:
    """Prints the share of each file's faces that return exactly. `path` is a scratch .glb file."""
    rows, seconds, names = [], [], []
    for source in sources:
        faces = export_meshes(source, path)
        if not faces:
            continue
        seconds.append([timed(bpy.ops.import_scene.gltf, path), rebuild(path)])
        results = [scene_faces()]
        shuffle_triangles(path)
        rebuild(path)
        results.append(scene_faces())
        timed(partial(bpy.ops.import_scene.gltf, merge_vertices=True), path)
        results += [joined_by_blender(*setting) for setting in SETTINGS]
        rows.append([faces.total(), *((faces & result).total() for result in results)])
        names.append(source.stem)
    print("File | Faces | In order | Shuffled | Blender's best, shuffled | Time against stock")
    for name, row, pair in zip(names, rows, seconds, strict=True):
        _print_row(name, row[0], np.array(row[1:]) / row[0], pair)
    counts = np.array(rows)
    times = np.sum(seconds, axis=0).tolist()
    _print_row("All faces", counts[:, 0].sum(), counts[:, 1:].sum(axis=0) / counts[:, 0].sum(), times)
    _print_row("Mean of files", counts[:, 0].sum(), (counts[:, 1:] / counts[:, :1]).mean(axis=0), times)


def _print_row(name: str, count: int, shares: np.ndarray, seconds: list[float]) -> None:
    """Prints one row. `shares` has ours in order, ours shuffled, and Blender's for each setting."""
    shown = " | ".join(f"{share:.1%}" for share in (*shares[:2], shares[2:].max()))
    print(f"{name} | {count:,} | {shown} | {seconds[1] / seconds[0]:.2f}", flush=True)


def compare_speed(quads: int, path: Path) -> None:
    """Prints both importers' times for a smooth, wavy grid with UVs."""
    harness.clear_scene()
    side = math.isqrt(quads)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=side, y_subdivisions=side)
    (mesh,) = bpy.data.meshes
    points = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertices.foreach_get("co", points.ravel())
    points[:, 2] = 0.05 * np.sin(9 * points[:, 0]) * np.cos(7 * points[:, 1])
    mesh.vertices.foreach_set("co", points.ravel())
    mesh.shade_smooth()
    bpy.ops.export_scene.gltf(filepath=str(path))
    for label in ("in order", "shuffled"):
        stock, ours = timed(bpy.ops.import_scene.gltf, path), rebuild(path)
        faces = len(bpy.data.meshes[0].polygons)
        print(f"{label} | {faces:,} faces | stock {stock:.2f} s | ours {ours:.2f} s | {ours / stock:.2f}")
        shuffle_triangles(path)


if __name__ == "__main__":
    if sys.argv[1:2] not in (["faces"], ["speed"]):
        sys.exit(__doc__)
    harness.install_extension()
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1] == "faces":
            compare_faces([Path(name).resolve() for name in sys.argv[2:]], Path(folder) / "scene.glb")
        else:
            compare_speed(int(sys.argv[2]) if sys.argv[2:] else 10**6, Path(folder) / "scene.glb")
    harness.exit_now(0)
