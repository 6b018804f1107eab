"""Builds scenes of many small things, as artists' files are. Each takes the number of those things."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from polykeep.blender.access import active_scene

_BONES_IN_CHAIN = 10


def _add_object(name: str, data: Any, collection: bpy.types.Collection | None = None) -> Any:
    obj = bpy.data.objects.new(name, data)
    (collection or active_scene().collection).objects.link(obj)
    return obj


def _quad(name: str) -> bpy.types.Mesh:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [], [(0, 1, 2, 3)])
    return mesh


def _add_with_new_group(name: str) -> tuple[Any, Any]:
    """Adds a quad with a new node group. Returns the group, and the socket for its result."""
    tree: Any = bpy.data.node_groups.new(name, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    _add_object(name, _quad(name)).modifiers.new(name, "NODES").node_group = tree
    return tree, tree.nodes.new("NodeGroupOutput").inputs[0]


def _add_instances(count: int) -> None:
    tree, result = _add_with_new_group("Scatter")
    line, cube, scatter = (
        tree.nodes.new(f"GeometryNode{kind}") for kind in ("MeshLine", "MeshCube", "InstanceOnPoints")
    )
    line.inputs["Count"].default_value = count
    tree.links.new(line.outputs[0], scatter.inputs["Points"])
    tree.links.new(cube.outputs[0], scatter.inputs["Instance"])
    tree.links.new(scatter.outputs[0], result)


def _add_curves(count: int) -> None:
    for index in range(count):
        curve: Any = bpy.data.curves.new(f"Cable {index}", "CURVE")
        curve.dimensions = "3D"
        curve.bevel_depth = 0.05
        points = curve.splines.new("POLY").points
        points.add(1)
        points[1].co = (1, 0, index / count, 1)
        obj = _add_object(curve.name, curve)
        obj.location.y = index
        obj.modifiers.new("Mirror", "MIRROR")


def _add_collections(count: int) -> None:
    mesh = _quad("Tile")
    for index in range(count):
        collection = bpy.data.collections.new(f"Room {index}")
        active_scene().collection.children.link(collection)
        _add_object(f"Tile {index}", mesh, collection).location.x = index


def _add_materials(count: int) -> None:
    for index in range(count):
        material: Any = bpy.data.materials.new(f"Paint {index}")
        material.use_nodes = True
        shader = material.node_tree.nodes["Principled BSDF"]
        shader.inputs["Base Color"].default_value = (index / count, 0.5, 0.5, 1)
        mesh = _quad(f"Tile {index}")
        mesh.materials.append(material)
        _add_object(mesh.name, mesh).location.x = index


def _add_rig(bone_count: int) -> Any:
    """Adds chains of bones, and a quad that the first bone deforms. Returns the armature's object."""
    rig = _add_object("Rig", bpy.data.armatures.new("Rig"))
    view_layer: Any = bpy.context.view_layer
    view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    previous = None
    for index in range(bone_count):
        chain, place = divmod(index, _BONES_IN_CHAIN)
        bone = rig.data.edit_bones.new(f"Bone {index}")
        bone.head = (chain, 0, place)
        bone.tail = (chain, 0, place + 1)
        bone.parent = previous if place else None
        previous = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    body = _add_object("Body", _quad("Body"))
    body.parent = rig
    body.vertex_groups.new(name="Bone 0").add(range(4), 1, "REPLACE")
    body.modifiers.new("Armature", "ARMATURE").object = rig
    return rig


def _add_bones(count: int) -> None:
    _add_rig(count)


def _add_keys(count: int) -> None:
    """Adds ten bones whose locations have this many keys in all."""
    random = np.random.default_rng(0)
    bones = _add_rig(_BONES_IN_CHAIN).pose.bones
    for frame in range(count // (3 * len(bones))):
        for bone in bones:
            bone.location = random.random(3)
            bone.keyframe_insert("location", frame=frame + 1)


def _add_nodes(count: int) -> None:
    tree, result = _add_with_new_group("Chain")
    move = tree.nodes.new("GeometryNodeSetPosition")
    value = tree.nodes.new("ShaderNodeValue").outputs[0]
    for index in range(count):
        node = tree.nodes.new("ShaderNodeMath")
        node.location = (200 * (index % 40), -200 * (index // 40))
        node.inputs[1].default_value = 1 / count
        tree.links.new(value, node.inputs[0])
        value = node.outputs[0]
    tree.links.new(tree.nodes.new("NodeGroupInput").outputs[0], move.inputs["Geometry"])
    tree.links.new(value, move.inputs["Offset"])
    tree.links.new(move.outputs[0], result)


def add_bundled_group(name: str) -> None:
    """Adds a cube with a group that ships with Blender 5."""
    utilities: Any = bpy.utils
    folder = Path(utilities.system_resource("DATAFILES", path="assets"))
    library = next(folder.rglob("geometry_nodes_essentials.blend"))
    libraries: Any = bpy.data.libraries
    with libraries.load(str(library)) as (_, wanted):
        wanted.node_groups = [name]
    for tree in bpy.data.node_groups:  # The Add Modifier menu leaves no local assets either.
        tree.asset_clear()
    bpy.ops.mesh.primitive_cube_add()
    modifier: Any = active_scene().objects[0].modifiers.new(name, "NODES")
    modifier.node_group = wanted.node_groups[0]


BUILDERS_BY_KIND: dict[str, Callable[[int], None]] = {
    "instances": _add_instances,
    "curves": _add_curves,
    "collections": _add_collections,
    "materials": _add_materials,
    "bones": _add_bones,
    "keys": _add_keys,
    "nodes": _add_nodes,
}
