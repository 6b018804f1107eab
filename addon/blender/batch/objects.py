"""Compares each object with what came back of it: its place, parent, visibility, modifiers and surface."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...mesh.arrays import Array
from ...scene.stacks import Modifier, Reference, Table
from ...scene.state import Hidden
from ...scene.transforms import matrices_close
from ..access import present
from ..data.modifiers import read_modifier
from ..mesh.bulk import get_layer
from ..mesh.capture import read_triangles
from ..objects.collections import hidden_by_collections
from ..objects.placement import to_array
from ..objects.visibility import revealed
from ..rna.codec import StructReader

# As a share of how far a surface extends from the origin.
_TOLERANCE = 1e-4
# Surfaces are compared by where their vertices lie along these, which no model is likely to be square to.
_DIRECTIONS = np.array([[0.80, 0.48, 0.36], [-0.36, 0.80, 0.48], [0.48, -0.36, 0.80]])


@dataclass
class Observed:
    parent: tuple[str, str] | None
    is_in_viewport: bool
    is_in_render: bool
    modifiers: list[Modifier]
    world: Array = field(default_factory=lambda: np.eye(4))
    # What the viewport draws for it, with its instances: points in the world, and their triangles' area.
    points: list[Array] = field(default_factory=list)
    area: float = 0.0


def observe_objects() -> dict[str, Observed]:
    """Those of the active scene."""
    top, objects = bpy.context.view_layer.layer_collection, list(bpy.context.scene.objects)
    inherited = hidden_by_collections(top.collection, top)
    found = {
        obj.name: Observed(
            (obj.parent.name, obj.parent_bone if obj.parent_type == "BONE" else "") if obj.parent else None,
            obj.visible_get(),
            not (obj.hide_render or Hidden.RENDER in inherited[obj]),
            [observe_modifier(each) for each in obj.modifiers],
        )
        for obj in objects
    }
    for each in bpy.context.evaluated_depsgraph_get().object_instances:
        name = (each.parent if each.is_instance else each.object).original.name
        # The depsgraph also lists what a collection's eye hides.
        if each.object.type == "MESH" and each.show_self and name in found and found[name].is_in_viewport:
            _add_surface(found[name], present(each.object), to_array(each.matrix_world))
    is_stale = any(obj.animation_data and not found[obj.name].is_in_viewport for obj in objects)
    with revealed(objects):
        if is_stale:  # Blender does not animate what is hidden.
            bpy.context.scene.frame_set(bpy.context.scene.frame_current)
        for obj in objects:
            found[obj.name].world = to_array(obj.matrix_world)
    return found


def observe_modifier(modifier: bpy.types.Modifier) -> Modifier:
    """What it refers to is known by its name."""
    return read_modifier(
        modifier, StructReader(lambda block: Reference(Table.OBJECTS, zlib.crc32(block.name.encode())))
    )


def _add_surface(observed: Observed, obj: bpy.types.Object, world: Array) -> None:
    mesh = obj.to_mesh()  # In Edit Mode its own data shows nothing.
    points = get_layer(mesh, "position", "vector", np.float32, 3) @ world[:3, :3].T + world[:3, 3]
    corners = points[get_layer(mesh, ".corner_vert", "value", np.int32)[read_triangles(mesh)]]
    obj.to_mesh_clear()
    observed.points.append(points)
    sides = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    observed.area += float(np.linalg.norm(sides, axis=1).sum()) / 2


def judge_objects(before: dict[str, Observed]) -> list[dict[str, Any]]:
    after = observe_objects()
    for name, observed in after.items():  # An instance comes back as a new object below what made it.
        holder = name
        while holder not in before and (parent := after[holder].parent) and parent[0] in after:
            holder = parent[0]
        if holder != name and holder in before:
            after[holder].points += observed.points
            after[holder].area += observed.area
    results = []
    for name in sorted(before):
        differences = (
            list(_differences(before[name], after[name])) if name in after else ["it did not return"]
        )
        results.append(
            {"name": name, "returned": name in after, "whole": not differences, "differences": differences}
        )
    return results


def _differences(old: Observed, new: Observed) -> Iterator[str]:
    for is_same, difference in (
        (matrices_close(new.world, old.world, 10 * _TOLERANCE), "its place in the world differs"),
        (new.parent == old.parent, "its parent differs"),
        (
            (new.is_in_viewport, new.is_in_render) == (old.is_in_viewport, old.is_in_render),
            "its visibility differs",
        ),
        (new.modifiers == old.modifiers, "its modifiers differ"),
        (_same_surface(old, new), "the surface that it draws differs"),
    ):
        if not is_same:
            yield difference


def _same_surface(old: Observed, new: Observed) -> bool:
    """Fair to formats that split or reorder vertices."""
    one, other = (
        np.sort(np.concatenate([np.empty((0, 3)), *each.points]) @ _DIRECTIONS.T, axis=0)
        for each in (old, new)
    )
    if not (len(one) and len(other)):
        return len(one) == len(other)
    allowed = _TOLERANCE * np.abs(one).max()
    is_near = all(
        _gap(a, b) <= allowed and _gap(b, a) <= allowed for a, b in zip(one.T, other.T, strict=True)
    )
    return is_near and abs(new.area - old.area) <= 10 * _TOLERANCE * old.area + allowed**2


def _gap(values: Array, others: Array) -> float:
    """How far a value is, at most, from the nearest of the sorted others."""
    above = np.searchsorted(others, values).clip(max=len(others) - 1)
    return float(
        np.minimum(np.abs(others[above] - values), np.abs(others[(above - 1).clip(min=0)] - values)).max()
    )
