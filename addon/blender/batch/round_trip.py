"""Sends a scene through files and back, and says for each mesh what was kept and what was lost."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...formats.gltf.bmesh_encoding import Layout
from ...formats.registry import FBX, KINDS, STOCK_GLTF, USD, FileFormat
from ...mesh import Mesh, MeshError, check_mesh, compare_meshes
from ...mesh.arrays import Array
from ...mesh.features import Feature
from ...mesh.geometry import transform_normals, transform_points
from ...mesh.survival import plain_name, surviving_features
from ...scene.state import Modifier
from ...storage.errors import UserError
from ..mesh.capture import mesh_to_model
from ..scene.modifiers import SUBDIVISION, read_modifier
from .reports import reported_warnings
from .session import clear_scene, export_file, import_file, open_scene

_PEERS = {STOCK_GLTF: ".glb", FBX: ".fbx", USD: ".usdc"}


@dataclass(frozen=True, eq=False)
class Shown:
    """A mesh, with what is known of the first object that shows it."""

    mesh: Mesh
    obj: str
    matrix: Array
    subdivisions: list[Modifier]

    @property
    def keys(self) -> list[tuple[str, ...]]:
        """What it is known by, the surest first. Formats may respell names, or keep only one of the two."""
        obj, name = self.obj, self.mesh.name
        exact = [("both", obj, name), ("object", obj), ("mesh", name)]
        return [*exact, *(("respelled", role, *map(plain_name, names)) for role, *names in exact)]


def verify(job: dict[str, Any]) -> dict[str, Any]:
    source, scratch = Path(job["source"]), Path(job["scratch"])
    paths = [Path(job["output"])] if job["output"] else [scratch / f"scene{each}" for each in job["formats"]]
    routes = [(KINDS[path.suffix.lower()], path) for path in paths]
    routes += [(kind, scratch / f"peer{suffix}") for kind, suffix in _PEERS.items() if job["compare"]]
    results = []
    for index, (kind, path) in enumerate(routes):
        with reported_warnings(echo=True) as on_opening:
            open_scene(source, job["allow_outside_files"])
        result = {"format": kind.label, "suffix": path.suffix, "peer": index >= len(paths)}
        try:
            result |= _round_trip(kind, path, Layout(job["layout"]))
        except UserError as error:
            if not result["peer"]:
                raise
            result |= {"error": str(error), "meshes": [], "warnings": []}
        results.append(result)
    return {"routes": results, "warnings": on_opening}


def _round_trip(kind: FileFormat, path: Path, layout: Layout) -> dict[str, Any]:
    before = shown_meshes(bpy.context.scene.objects)
    bpy.context.scene.polykeep_keep_topology = False  # Else the stock exporter would not be stock.
    with reported_warnings(echo=True) as reported:
        export_file(path, kind, layout)
        reopen(path, kind)
    after = shown_meshes(bpy.data.objects)
    returned = {key: each for each in after for key in each.keys}
    meshes = [
        {"name": old.mesh.name}
        | _judge(old, next((returned[key] for key in old.keys if key in returned), None))
        for old in before
    ]
    return {"bytes": path.stat().st_size, "meshes": meshes, "warnings": reported}


def reopen(path: Path, kind: FileFormat) -> None:
    """Into an empty scene at the same frame and rate, so that animated values can be compared."""
    scene = bpy.context.scene
    frame, fps, fps_base = scene.frame_current, scene.render.fps, scene.render.fps_base
    clear_scene()
    bpy.context.scene.render.fps, bpy.context.scene.render.fps_base = fps, fps_base
    import_file(path, kind)
    bpy.context.scene.frame_set(frame)


def shown_meshes(objects: Any) -> list[Shown]:
    owners: dict[Any, Any] = {}
    for obj in sorted((each for each in objects if each.type == "MESH"), key=lambda each: each.name):
        owners.setdefault(obj.data, obj)
    with warnings.catch_warnings(action="ignore"):  # The export gives the same warnings.
        shown = [
            Shown(
                mesh_to_model(mesh),
                obj.name,
                np.array(obj.matrix_world, float),
                [read_modifier(each) for each in obj.modifiers if each.type == SUBDIVISION],
            )
            for mesh, obj in owners.items()
        ]
    return sorted(shown, key=lambda each: each.mesh.name)


def _judge(old: Shown, new: Shown | None) -> dict[str, Any]:
    try:
        for each in filter(None, (old, new)):
            check_mesh(each.mesh)
    except MeshError as fault:
        return {
            "returned": bool(new),
            "whole": False,
            "kept": [],
            "lost": [],
            "differences": [f"it is invalid: {fault}"],
        }
    differences = [str(each) for each in compare_meshes(old.mesh, new.mesh)] if new else ["it did not return"]
    survivors = _survivors(old, new) if new else dict.fromkeys(surviving_features(old.mesh, old.mesh), False)
    if old.subdivisions:
        survivors[Feature.SUBDIVISION] = bool(new and new.subdivisions)
    if new and new.subdivisions != old.subdivisions:
        differences.append("its Subdivision modifiers differ")
    return {
        "returned": bool(new),
        "whole": not differences,
        "kept": [feature.value for feature, is_kept in survivors.items() if is_kept],
        "lost": [feature.value for feature, is_kept in survivors.items() if not is_kept],
        "differences": differences,
    }


def _survivors(old: Shown, new: Shown) -> dict[Feature, bool]:
    """Some formats move the object's transform, or their own axes, into the vertices."""
    mesh, matrix = new.mesh, np.linalg.pinv(np.nan_to_num(old.matrix)) @ np.nan_to_num(new.matrix)
    in_place = surviving_features(old.mesh, mesh)
    if np.array_equal(old.mesh.positions, mesh.positions):
        return in_place
    moved = replace(
        mesh,
        positions=transform_points(mesh.positions, matrix),
        shape_keys=[
            replace(key, positions=transform_points(key.positions, matrix)) for key in mesh.shape_keys
        ],
        custom_normals=None
        if mesh.custom_normals is None
        else transform_normals(mesh.custom_normals, matrix),
    )
    return max(in_place, surviving_features(old.mesh, moved), key=lambda each: sum(each.values()))
