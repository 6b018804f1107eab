"""Compares each mesh with what came back of it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...mesh import Mesh, MeshError, check_mesh, compare_meshes
from ...mesh.arrays import Array
from ...mesh.features import Feature
from ...mesh.geometry import transform_normals, transform_points
from ...mesh.survival import plain_name, surviving_features
from ...scene.stacks import Modifier
from ..access import mesh_of
from ..mesh.capture import mesh_to_model
from .objects import observe_modifier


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


def shown_meshes(objects: Iterable[bpy.types.Object]) -> list[Shown]:
    users: dict[bpy.types.Mesh, bpy.types.Object] = {}
    for obj in sorted((each for each in objects if each.type == "MESH"), key=lambda each: each.name):
        users.setdefault(mesh_of(obj), obj)
    with warnings.catch_warnings(action="ignore"):  # The export gives the same warnings.
        shown = [
            Shown(
                mesh_to_model(mesh),
                obj.name,
                np.array(obj.matrix_world, float),
                [observe_modifier(each) for each in obj.modifiers if each.type == "SUBSURF"],
            )
            for mesh, obj in users.items()
        ]
    return sorted(shown, key=lambda each: each.mesh.name)


def judge_meshes(before: list[Shown]) -> list[dict[str, Any]]:
    returned = {key: each for each in shown_meshes(bpy.data.objects) for key in each.keys}
    return [
        {"name": old.mesh.name}
        | _judge(old, next((returned[key] for key in old.keys if key in returned), None))
        for old in before
    ]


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
