"""Compares Rebuild Polygons with Blender's own tools. Run it with a Python that has the bpy module.

python scripts/benchmark_rebuild.py faces FILE.blend...   the share of faces that return exactly
python scripts/benchmark_rebuild.py speed [QUADS]         import time, against the stock importer's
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
from operator import attrgetter
from pathlib import Path
from typing import Any

import bpy  # isort: skip
import bmesh
import numpy as np

# Tris to Quads: its two angle limits, its topology influence, and whether it stops at UVs and sharp edges.
SETTINGS = [(40, 0, False), (40, 1, True), (90, 0, True), (90, 1, True), (180, 1, True), (180, 2, True)]


def face_keys(mesh: bpy.types.Mesh) -> Counter[int]:
    """A face is known by the positions at the two ends of each of its sides."""
    points, corners = np.empty(3 * len(mesh.vertices), np.float32), np.empty(len(mesh.loops), np.int32)
    starts = np.empty(len(mesh.polygons), np.int32)
    mesh.vertices.foreach_get("co", points)
    mesh.loops.foreach_get("vertex_index", corners)
    mesh.polygons.foreach_get("loop_start", starts)
    if not len(starts):
        return Counter()
    bits = (points + np.float32(0)).view(np.uint32).reshape(-1, 3).astype(np.uint64)
    tags = bits @ np.random.default_rng(0).integers(2**64, size=3, dtype=np.uint64)
    tags = (tags ^ tags >> np.uint64(31))[corners]
    following = np.roll(tags, -1)
    following[np.append(starts[1:], len(tags)) - 1] = tags[starts]
    return Counter(np.add.reduceat(tags * (following >> np.uint64(7)), starts).tolist())


def scene_meshes() -> list[bpy.types.Mesh]:
    return [obj.data for obj in bpy.data.scenes[0].objects if isinstance(obj.data, bpy.types.Mesh)]


def scene_faces() -> Counter[int]:
    return sum(map(face_keys, scene_meshes()), Counter())


def export_meshes(source: Path, path: Path) -> Counter[int]:
    """Each mesh that an object uses, once, through the stock exporter. Returns their faces."""
    harness.clear_scene()
    libraries: Any = bpy.data.libraries
    with libraries.load(str(source)) as (found, wanted):
        wanted.objects = found.objects
    for mesh in dict.fromkeys(obj.data for obj in wanted.objects if obj and obj.type == "MESH"):
        bpy.data.scenes[0].collection.objects.link(bpy.data.objects.new(mesh.name, mesh))
    bpy.ops.export_scene.gltf(filepath=str(path), export_image_format="NONE", export_animations=False)
    return scene_faces()


def shuffle_triangles(path: Path) -> None:
    """And turn each, so that nothing is left of their order."""
    data, random = bytearray(path.read_bytes()), np.random.default_rng(0)
    (length,) = struct.unpack_from("<I", data, 12)
    root = json.loads(data[20 : 20 + length])
    for index in sorted({each["indices"] for mesh in root.get("meshes", ()) for each in mesh["primitives"]}):
        accessor = root["accessors"][index]
        start = 28 + length + root["bufferViews"][accessor["bufferView"]].get("byteOffset", 0)
        kind = {5123: np.uint16, 5125: np.uint32}[accessor["componentType"]]
        rows = np.frombuffer(data, kind, accessor["count"], start).reshape(-1, 3)
        turns = (random.integers(3, size=(len(rows), 1)) + np.arange(3)) % 3
        rows[:] = np.take_along_axis(random.permutation(rows), turns, axis=1)
    path.write_bytes(data)


def timed(operator: Callable[..., object], path: Path) -> float:
    harness.clear_scene()
    start = time.perf_counter()
    operator(filepath=str(path))
    return time.perf_counter() - start


def rebuild(path: Path) -> float:
    return timed(partial(attrgetter("import_scene.gltf_bmesh")(bpy.ops), rebuild_polygons=True), path)


def joined_by_blender(angle: float, influence: float, delimits: bool) -> Counter[int]:
    """The scene's faces after Merge by Distance and Tris to Quads."""
    faces, result = Counter[int](), bpy.data.meshes.new("")
    limits: dict[str, Any] = dict.fromkeys(
        ["angle_face_threshold", "angle_shape_threshold"], math.radians(angle)
    )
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
    rows, seconds, names = [], [], []
    for source in sources:
        if not (faces := export_meshes(source, path)):
            continue
        seconds.append([timed(bpy.ops.import_scene.gltf, path), rebuild(path)])
        found = [scene_faces()]
        shuffle_triangles(path)
        rebuild(path)
        found.append(scene_faces())
        timed(partial(bpy.ops.import_scene.gltf, merge_vertices=True), path)
        found += [joined_by_blender(*each) for each in SETTINGS]
        rows.append([faces.total(), *((faces & each).total() for each in found)])
        names.append(source.stem)
    print("File | Faces | In order | Shuffled | Blender's best, shuffled | Time against stock")
    for name, row, pair in zip(names, rows, seconds, strict=True):
        _print(name, row[0], np.array(row[1:]) / row[0], pair)
    counts, times = np.array(rows), np.sum(seconds, axis=0).tolist()
    _print("All faces", counts[:, 0].sum(), counts[:, 1:].sum(axis=0) / counts[:, 0].sum(), times)
    _print("Mean of files", counts[:, 0].sum(), (counts[:, 1:] / counts[:, :1]).mean(axis=0), times)


def _print(name: str, count: int, shares: np.ndarray, seconds: list[float]) -> None:
    shown = " | ".join(f"{each:.1%}" for each in (*shares[:2], shares[2:].max()))
    print(f"{name} | {count:,} | {shown} | {seconds[1] / seconds[0]:.2f}", flush=True)


def compare_speed(quads: int, path: Path) -> None:
    """A smooth, wavy grid with UVs."""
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
            compare_faces([Path(each).resolve() for each in sys.argv[2:]], Path(folder) / "scene.glb")
        else:
            compare_speed(int(sys.argv[2]) if sys.argv[2:] else 10**6, Path(folder) / "scene.glb")
    harness.exit_now(0)
