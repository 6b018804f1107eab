"""Reads the instances that objects put on vertices, faces and particles, and that Geometry Nodes make."""

from collections.abc import Set
from typing import NamedTuple

import bpy

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.transforms import relative
from ..access import present
from ..losses import BlenderLoss
from .geometry import CONVERTED_TYPES, Geometries, Geometry
from .placement import to_array

ON_ELEMENTS = ("VERTS", "FACES")


class Instance(NamedTuple):
    source: bpy.types.Object
    # Relative to the object that makes it.
    matrix: Array
    # What it draws, unless that is the data of `source`.
    geometry: Geometry | None = None
    # Whether it is only something that `source` builds, and no copy of that object.
    is_generated: bool = False
    is_from_nodes: bool = False


def makes_instances(obj: bpy.types.Object, with_nodes: bool) -> bool:
    """Collections are not read here, since the depsgraph tells nothing of their hierarchy."""
    kinds = {"PARTICLE_SYSTEM", "NODES"} if with_nodes else {"PARTICLE_SYSTEM"}
    return obj.instance_type in ON_ELEMENTS or any(
        each.type in kinds and each.show_viewport for each in obj.modifiers
    )


def read_instances(
    makers: Set[bpy.types.Object], geometries: Geometries, applies: bool, with_nodes: bool, losses: Losses
) -> dict[bpy.types.Object, list[Instance]]:
    """The makers must be shown."""
    found: dict[bpy.types.Object, list[Instance]] = {maker: [] for maker in makers}
    if not makers:
        return found
    depsgraph = bpy.context.evaluated_depsgraph_get()
    for each in depsgraph.object_instances:
        if not each.is_instance or (maker := present(each.parent.original)) not in found:
            continue
        shown, source = present(each.object), present(each.object.original)
        matrix = relative(to_array(each.parent.matrix_world), to_array(each.matrix_world))
        is_whole = (
            source != maker
            and shown.type == source.type
            and shown.data == source.evaluated_get(depsgraph).data
        )
        is_copy = each.particle_system or (maker.instance_type in ON_ELEMENTS and source.parent == maker)
        instance = Instance(source, matrix, is_from_nodes=not is_copy)
        if shown.type != "MESH":
            if is_whole and shown.type in ("CAMERA", "LIGHT"):
                found[maker].append(instance)
            elif (
                applies and shown.data and not (shown.type == source.type and source.type in CONVERTED_TYPES)
            ):
                losses.add(BlenderLoss.OTHER_GEOMETRY, maker.name)
        elif is_whole:
            is_modified = applies and any(modifier.show_viewport for modifier in source.modifiers)
            found[maker].append(
                instance._replace(geometry=geometries.instanced(shown) if is_modified else None)
            )
        # A curve or text shows its own mesh as an instance of itself.
        elif source == maker and maker.type != "MESH" and each.matrix_world == maker.matrix_world:
            continue
        elif (with_nodes or source.type != "MESH") and shown.data.vertices:
            found[maker].append(instance._replace(geometry=geometries.instanced(shown), is_generated=True))
    geometries.forget_instances()
    return found
