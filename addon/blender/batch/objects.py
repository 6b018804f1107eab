"""Compares each object with what came back of it: its place, parent, visibility, modifiers and surface."""

import zlib
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...mesh.arrays import Array
from ...scene.records import Record
from ...scene.state import Hidden
from ...scene.transforms import matrices_close
from ..access import active_scene, active_view_layer, present
from ..mesh.bulk import read_layer
from ..mesh.capture import read_triangles
from ..objects.collections import hidden_by_collections
from ..objects.placement import to_array
from ..objects.visibility import revealed
from ..rna.reader import RecordReader

# This is a share of how far a surface extends from the origin.
_TOLERANCE = 1e-4
# Surfaces are compared by where their vertices lie along these lines, which no model is likely to follow.
_DIRECTIONS = np.array([[0.80, 0.48, 0.36], [-0.36, 0.80, 0.48], [0.48, -0.36, 0.80]])


@dataclass
class Observed:
    """What Blender shows of one object."""

    # These are the names of the parent and of its bone.
    parent: tuple[str, str] | None
    is_in_viewport: bool
    is_in_render: bool
    modifiers: list[Record]
    world: Array = field(default_factory=lambda: np.eye(4))
    # These are the vertices and the area that the viewport draws for it and its instances, in world space.
    points: list[Array] = field(default_factory=list)
    area: float = 0.0
    # These are the matrices of an armature's posed bones, by name.
    pose: dict[str, Array] = field(default_factory=dict)


def observe_objects(with_poses: bool = False) -> dict[str, Observed]:
    """Returns what Blender shows of each object in the active scene, by name."""
    scene, top = active_scene(), present(active_view_layer().layer_collection)
    objects = list(scene.objects)
    inherited = hidden_by_collections(present(top.collection), top)
    observed = {
        obj.name: Observed(
            _parent_names(obj),
            obj.visible_get(),
            not (obj.hide_render or Hidden.RENDER in inherited[obj]),
            [observe_modifier(modifier) for modifier in obj.modifiers],
        )
        for obj in objects
    }
    _add_surfaces(observed)
    has_hidden_animation = any(
        obj.animation_data and not observed[obj.name].is_in_viewport for obj in objects
    )
    with revealed(objects):
        if has_hidden_animation:  # Blender does not animate what is hidden.
            scene.frame_set(scene.frame_current)
        for obj in objects:
            observed[obj.name].world = to_array(obj.matrix_world)
            if with_poses and obj.pose:
                observed[obj.name].pose = {bone.name: to_array(bone.matrix) for bone in obj.pose.bones}
    return observed


def observe_modifier(modifier: bpy.types.Modifier) -> Record:
    """Returns a modifier's record. Its links are checksums of names, so that two files can be compared."""
    return RecordReader(lambda block: zlib.crc32(block.name.encode())).read(modifier)


def _parent_names(obj: bpy.types.Object) -> tuple[str, str] | None:
    if obj.parent is None:
        return None
    return obj.parent.name, obj.parent_bone if obj.parent_type == "BONE" else ""


def _add_surfaces(observed: dict[str, Observed]) -> None:
    """Adds what the viewport draws. A mesh is read once, however many instances it has."""
    shapes: dict[int, tuple[Array, Array]] = {}
    placements: dict[tuple[str, int], list[Array]] = {}
    for item in bpy.context.evaluated_depsgraph_get().object_instances:
        shown = present(item.object)
        name = present(item.parent if item.is_instance else shown).name
        # The depsgraph also lists what a collection's eye hides.
        if shown.type == "MESH" and item.show_self and name in observed and observed[name].is_in_viewport:
            key = present(shown.data).as_pointer()
            if key not in shapes:
                shapes[key] = _read_shape(shown)
            placements.setdefault((name, key), []).append(to_array(item.matrix_world))
    for (name, key), matrices in placements.items():
        (positions, triangles), worlds = shapes[key], np.array(matrices)
        points = positions @ worlds[:, :3, :3].transpose(0, 2, 1) + worlds[:, None, :3, 3]
        first, second, third = (points[:, corners] for corners in triangles.T)
        observed[name].points.append(points.reshape(-1, 3))
        normals = np.cross(second - first, third - first)
        observed[name].area += float(np.linalg.norm(normals, axis=2).sum()) / 2


def _read_shape(obj: bpy.types.Object) -> tuple[Array, Array]:
    """Returns the positions of an evaluated object's vertices, and the vertices of its triangles."""
    mesh = obj.to_mesh()  # In Edit Mode, the object's own data shows nothing.
    positions = read_layer(mesh, "position", "vector", np.float32, 3)
    triangles = read_layer(mesh, ".corner_vert", "value", np.int32)[read_triangles(mesh)]
    obj.to_mesh_clear()
    return positions, triangles


def judge_objects(
    before: dict[str, Observed], after: dict[str, Observed], at_other_frames: dict[str, list[str]]
) -> list[dict[str, Any]]:
    """Returns JSON for each object. What differs at other frames is named only if nothing else does."""
    results = []
    for name, differences in shown_differences(before, after).items():
        differences = differences or at_other_frames.get(name, [])
        results.append(
            {"name": name, "returned": name in after, "whole": not differences, "differences": differences}
        )
    return results


def shown_differences(before: dict[str, Observed], after: dict[str, Observed]) -> dict[str, list[str]]:
    """Returns how each object differs after a round trip, by its name."""
    # An instance comes back as a new object below its instancer, so its surface counts for that.
    for name, observed in after.items():
        owner = name
        while owner not in before and (parent := after[owner].parent) and parent[0] in after:
            owner = parent[0]
        if owner != name and owner in before:
            after[owner].points += observed.points
            after[owner].area += observed.area
    return {
        name: _differences(before[name], after[name]) if name in after else ["it did not return"]
        for name in sorted(before)
    }


def _differences(old: Observed, new: Observed) -> list[str]:
    differences = []
    if not matrices_close(new.world, old.world, 10 * _TOLERANCE):
        differences.append("its place in the world differs")
    if new.parent != old.parent:
        differences.append("its parent differs")
    if (new.is_in_viewport, new.is_in_render) != (old.is_in_viewport, old.is_in_render):
        differences.append("its visibility differs")
    if new.modifiers != old.modifiers:
        differences.append("its modifiers differ")
    if old.pose.keys() != new.pose.keys() or not all(
        matrices_close(new.pose[name], matrix, 10 * _TOLERANCE) for name, matrix in old.pose.items()
    ):
        differences.append("its pose differs")
    if not _same_surface(old, new):
        differences.append("the surface that it draws differs")
    return differences


def _same_surface(old: Observed, new: Observed) -> bool:
    """Compares two surfaces in a way that is fair to formats that split or reorder vertices."""
    old_lines, new_lines = _sorted_projections(old), _sorted_projections(new)
    if not (old_lines.size and new_lines.size):
        return old_lines.size == new_lines.size
    allowed = _TOLERANCE * np.abs(old_lines).max()
    is_near = all(
        max(_largest_gap(old_line, new_line), _largest_gap(new_line, old_line)) <= allowed
        for old_line, new_line in zip(old_lines, new_lines, strict=True)
    )
    return is_near and abs(new.area - old.area) <= 10 * _TOLERANCE * old.area + allowed**2


def _sorted_projections(observed: Observed) -> Array:
    """Returns one row for each direction, with the sorted positions of the vertices along it."""
    return np.sort(_DIRECTIONS @ np.concatenate([np.empty((0, 3)), *observed.points]).T)


def _largest_gap(values: Array, sorted_others: Array) -> float:
    """Returns how far a value is, at most, from the nearest of the others."""
    above = np.searchsorted(sorted_others, values).clip(max=len(sorted_others) - 1)
    below = (above - 1).clip(min=0)
    return float(
        np.minimum(np.abs(sorted_others[above] - values), np.abs(sorted_others[below] - values)).max()
    )
