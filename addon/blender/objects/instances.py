"""Reads the instances that objects put on vertices, faces and particles, and that Geometry Nodes make."""

from collections.abc import Set
from dataclasses import dataclass
from typing import NamedTuple

import bpy

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.transforms import relative
from ..access import ancestors, mesh_of, present
from ..losses import BlenderLoss
from .geometry import CONVERTED_TYPES, Geometries, Geometry
from .placement import to_array

# With these instance types, an object puts a copy of its descendants on each of its vertices or faces.
ON_ELEMENTS = ("VERTS", "FACES")
# An instance's persistent id has a number for each level of instancing, and this for the remaining levels.
_UNUSED_LEVEL = 2**31 - 1


class Instance(NamedTuple):
    """One instance. Its matrix is relative to the instancer."""

    source: bpy.types.Object
    matrix: Array
    # This is what the instance draws, unless that is just the data of `source`.
    geometry: Geometry | None = None
    # A generated instance is a mesh that `source` builds, and not a copy of that object.
    is_generated: bool = False
    is_from_nodes: bool = False
    is_on_element: bool = False


def is_below_instancer(obj: bpy.types.Object) -> bool:
    """Tells whether an ancestor puts the object on its vertices or faces, if it is in the view layer."""
    return any(ancestor.instance_type in ON_ELEMENTS for ancestor in ancestors(obj))


def makes_instances(obj: bpy.types.Object, with_nodes: bool) -> bool:
    """Collection instances do not count, since the depsgraph says nothing of their hierarchy."""
    modifier_types = {"PARTICLE_SYSTEM", "NODES"} if with_nodes else {"PARTICLE_SYSTEM"}
    return obj.instance_type in ON_ELEMENTS or any(
        modifier.type in modifier_types and modifier.show_viewport for modifier in obj.modifiers
    )


def _is_on_element(source: bpy.types.Object, instancer: bpy.types.Object) -> bool:
    """Tells whether an instance is on a vertex or face. It may come from inside a descendant's instances."""
    if instancer.instance_type not in ON_ELEMENTS:
        return False
    has_nodes = any(modifier.type == "NODES" and modifier.show_viewport for modifier in instancer.modifiers)
    return not has_nodes or instancer in ancestors(source)


@dataclass(frozen=True)
class InstanceReader:
    """Reads instances from the depsgraph."""

    geometries: Geometries
    losses: Losses
    apply_modifiers: bool
    # If this is not set, the meshes that Geometry Nodes build and instance are left out.
    with_nodes: bool

    def read(self, instancers: Set[bpy.types.Object]) -> dict[bpy.types.Object, list[Instance]]:
        """Returns the instances of each instancer. The instancers must be shown."""
        instances: dict[bpy.types.Object, list[Instance]] = {obj: [] for obj in instancers}
        if not instancers:
            return instances
        depsgraph = bpy.context.evaluated_depsgraph_get()
        for item in depsgraph.object_instances:
            instancer = present(item.parent).original if item.is_instance else None
            if instancer in instances and (instance := self._read_instance(item, instancer, depsgraph)):
                instances[instancer].append(instance)
        self.geometries.forget_instances()
        return instances

    def _read_instance(
        self,
        item: bpy.types.DepsgraphObjectInstance,
        instancer: bpy.types.Object,
        depsgraph: bpy.types.Depsgraph,
    ) -> Instance | None:
        evaluated = present(item.object)
        source = present(evaluated.original)
        matrix = relative(to_array(present(item.parent).matrix_world), to_array(item.matrix_world))
        is_on_element = not item.particle_system and _is_on_element(source, instancer)
        is_from_nodes = not (item.particle_system or is_on_element)
        instance = Instance(source, matrix, is_from_nodes=is_from_nodes, is_on_element=is_on_element)
        is_whole_object = (
            source != instancer
            and evaluated.type == source.type
            and evaluated.data == source.evaluated_get(depsgraph).data
        )
        if evaluated.type != "MESH":
            if is_whole_object and evaluated.type in ("CAMERA", "LIGHT"):
                return instance
            # A curve or text comes with a second instance, which has its mesh.
            has_mesh_too = evaluated.type == source.type and source.type in CONVERTED_TYPES
            if self.apply_modifiers and evaluated.data and not has_mesh_too:
                self.losses.add(BlenderLoss.OTHER_GEOMETRY, instancer.name)
            return None
        if is_whole_object:
            if self.apply_modifiers and any(modifier.show_viewport for modifier in source.modifiers):
                return instance._replace(geometry=self.geometries.instanced(evaluated))
            return instance
        # A curve or text shows its own mesh as an instance of itself. What its nodes place is a level deeper.
        if source == instancer and instancer.type != "MESH" and item.persistent_id[1] == _UNUSED_LEVEL:
            return None
        if (self.with_nodes or source.type != "MESH") and mesh_of(evaluated).vertices:
            return instance._replace(geometry=self.geometries.instanced(evaluated), is_generated=True)
        return None
