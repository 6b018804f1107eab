"""Compares each mesh before and after a round trip."""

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
from ...scene.records import Record
from ..access import mesh_of
from ..mesh.capture import mesh_to_model
from .objects import observe_modifier


@dataclass(frozen=True, eq=False)
class ShownMesh:
    """A mesh, with the name, world matrix and Subdivision modifiers of the first object that uses it."""

    mesh: Mesh
    object_name: str
    matrix: Array
    subdivisions: list[Record]

    @property
    def keys(self) -> list[tuple[str, ...]]:
        """Returns the keys by which to find the mesh again, the most reliable first.

        A format may respell names, or keep only the object's name or the mesh's.
        """
        exact = [
            ("both", self.object_name, self.mesh.name),
            ("object", self.object_name),
            ("mesh", self.mesh.name),
        ]
        respelled = [("respelled", role, *map(plain_name, names)) for role, *names in exact]
        return [*exact, *respelled]


def shown_meshes(objects: Iterable[bpy.types.Object]) -> list[ShownMesh]:
    """Reads each mesh that the objects use, and returns them sorted by name."""
    first_users: dict[bpy.types.Mesh, bpy.types.Object] = {}
    for obj in sorted(objects, key=lambda obj: obj.name):
        if obj.type == "MESH":
            first_users.setdefault(mesh_of(obj), obj)
    # The export gives the same warnings.
    with warnings.catch_warnings(action="ignore"):
        meshes = [_read_shown_mesh(obj) for obj in first_users.values()]
    return sorted(meshes, key=lambda shown: shown.mesh.name)


def _read_shown_mesh(obj: bpy.types.Object) -> ShownMesh:
    return ShownMesh(
        mesh_to_model(mesh_of(obj)),
        obj.name,
        np.array(obj.matrix_world, float),
        [observe_modifier(modifier) for modifier in obj.modifiers if modifier.type == "SUBSURF"],
    )


def compare_returned_meshes(before: list[ShownMesh]) -> list[dict[str, Any]]:
    """Compares each mesh with its counterpart in the open file, and returns the verdicts as JSON."""
    returned = {key: shown for shown in shown_meshes(bpy.data.objects) for key in shown.keys}
    verdicts = []
    for old in before:
        new = next((returned[key] for key in old.keys if key in returned), None)
        verdicts.append(_judge(old, new))
    return verdicts


def _judge(old: ShownMesh, new: ShownMesh | None) -> dict[str, Any]:
    try:
        check_mesh(old.mesh)
        if new:
            check_mesh(new.mesh)
    except MeshError as error:
        differences = [f"it is invalid: {error}"]
        features = {}
    else:
        differences = _differences(old, new)
        features = _kept_features(old, new)
    return {
        "name": old.mesh.name,
        "returned": new is not None,
        "whole": not differences,
        "kept": [feature.value for feature, is_kept in features.items() if is_kept],
        "lost": [feature.value for feature, is_kept in features.items() if not is_kept],
        "differences": differences,
    }


def _differences(old: ShownMesh, new: ShownMesh | None) -> list[str]:
    if new is None:
        return ["it did not return"]
    differences = [str(difference) for difference in compare_meshes(old.mesh, new.mesh)]
    if new.subdivisions != old.subdivisions:
        differences.append("its Subdivision modifiers differ")
    return differences


def _kept_features(old: ShownMesh, new: ShownMesh | None) -> dict[Feature, bool]:
    """Returns each feature of the old mesh, and whether the new mesh has kept it."""
    if new is None:
        features = dict.fromkeys(surviving_features(old.mesh, old.mesh), False)
    else:
        features = _best_survival(old, new)
    if old.subdivisions:
        features[Feature.SUBDIVISION] = bool(new and new.subdivisions)
    return features


def _best_survival(old: ShownMesh, new: ShownMesh) -> dict[Feature, bool]:
    """Compares the new mesh as it is and in the old object's space, and returns the better result.

    Some formats bake the object's transform, or their own axes, into the vertices.
    """
    in_place = surviving_features(old.mesh, new.mesh)
    if np.array_equal(old.mesh.positions, new.mesh.positions):
        return in_place
    to_old_space = np.linalg.pinv(np.nan_to_num(old.matrix)) @ np.nan_to_num(new.matrix)
    transformed = surviving_features(old.mesh, _transformed(new.mesh, to_old_space))
    return max(in_place, transformed, key=lambda features: sum(features.values()))


def _transformed(mesh: Mesh, matrix: Array) -> Mesh:
    normals = mesh.custom_normals
    return replace(
        mesh,
        positions=transform_points(mesh.positions, matrix),
        shape_keys=[
            replace(key, positions=transform_points(key.positions, matrix)) for key in mesh.shape_keys
        ],
        custom_normals=None if normals is None else transform_normals(normals, matrix),
    )
