"""Builds meshes and scenes with Blender's own API."""

import bpy
import numpy as np

CUBE_VERTICES = [(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]
CUBE_FACES = [(0, 1, 3, 2), (2, 3, 7, 6), (6, 7, 5, 4), (4, 5, 1, 0), (2, 6, 4, 0), (7, 3, 1, 5)]
DOMAINS = ("POINT", "EDGE", "CORNER", "FACE")

# Flat outlines, anticlockwise.
OUTLINES = {
    "comb": [(0, 0), (7, 0), (7, 3), (6, 3), (6, 1), (5, 1), (5, 3), (4, 3),
             (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)],
    "spiral": [(0, 0), (5, 0), (5, 5), (1, 5), (1, 2), (3, 2),
               (3, 3), (2, 3), (2, 4), (4, 4), (4, 1), (0, 1)],
    "L": [(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)],
    "dart": [(0, 0), (2, 1), (0, 2), (1, 1)],
    "collinear": [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
}  # fmt: skip


def link(name, data):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def new_collection(name, parent=None):
    collection = bpy.data.collections.new(name)
    if parent:
        parent.children.link(collection)
    return collection


def add_mesh(vertices, faces=(), edges=(), name="Mesh", smooth=False):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(vertices, edges, faces, shade_flat=not smooth)
    return link(name, mesh)


def add_cube(name="Cube", smooth=False):
    return add_mesh(CUBE_VERTICES, CUBE_FACES, name=name, smooth=smooth)


def add_outline(outline, name="Mesh"):
    return add_mesh([(x, y, 0) for x, y in outline], [range(len(outline))], name=name)


def add_attribute(mesh, name, kind, domain, values, member="value"):
    """`values` repeats to fill the domain."""
    attribute = mesh.attributes.new(name, kind, domain)
    for index, item in enumerate(attribute.data):
        setattr(item, member, values[index % len(values)])


def add_uv_map(mesh, name, seed=0):
    uvs = np.random.default_rng(seed).random((max(len(mesh.loops), 1), 2))
    add_attribute(mesh, name, "FLOAT2", "CORNER", uvs, "vector")


def add_materials(mesh, *names):
    for name in names:
        mesh.materials.append(name and (bpy.data.materials.get(name) or bpy.data.materials.new(name)))


def node_material(name):
    """A material, and its Principled BSDF node."""
    material = bpy.data.materials.new(name)
    if not material.node_tree:
        material.use_nodes = True
    return material, material.node_tree.nodes["Principled BSDF"]


def add_shape_key(obj, name, offset=(0, 0, 1), vertices=(0,), **settings):
    if not obj.data.shape_keys:
        obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name=name, from_mix=False)
    for index in vertices:
        key.data[index].co = np.add(key.data[index].co, offset)
    for setting, value in ({"value": 0.0} | settings).items():
        setattr(key, setting, value)
    return key


def add_armature(bone_count=2, name="Rig", chained=True):
    """Bones "Bone0" and up, one above another."""
    rig = link(name, bpy.data.armatures.new(name))
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for index in range(bone_count):
        bone = rig.data.edit_bones.new(f"Bone{index}")
        bone.head, bone.tail, bone.parent = (0, 0, index - 1), (0, 0.2, index), parent
        parent = bone if chained else None
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def skin(obj, rig):
    """Give every vertex a different weight for every bone."""
    obj.parent = rig
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    weights = np.random.default_rng(1).uniform(0.1, 1, (len(rig.data.bones), len(obj.data.vertices)))
    for bone, row in zip(rig.data.bones, weights, strict=True):
        group = obj.vertex_groups.get(bone.name) or obj.vertex_groups.new(name=bone.name)
        for vertex, weight in enumerate(row):
            group.add([vertex], weight, "REPLACE")


def animate_bones(rig):
    """Bend every bone between frames 1 and 9."""
    for index, bone in enumerate(rig.pose.bones):
        bone.rotation_mode = "XYZ"
        for frame, angle in ((1, 0), (9, 0.5 + 0.1 * index)):
            bone.rotation_euler = (angle, 0, angle / 2)
            bone.keyframe_insert("rotation_euler", frame=frame)
    bpy.context.scene.frame_set(1)


def add_geometry_nodes(obj):
    """Returns the node tree and its output socket."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="INPUT", socket_type="NodeSocketGeometry")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    obj.modifiers.new("Nodes", "NODES").node_group = tree
    return tree, tree.nodes.new("NodeGroupOutput").inputs[0]


def applied_copy(obj):
    """An unlinked object with the mesh that Blender itself gets by applying the modifiers."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    evaluated = obj.evaluated_get(depsgraph)
    mesh = bpy.data.meshes.new_from_object(evaluated, preserve_all_data_layers=True, depsgraph=depsgraph)
    return bpy.data.objects.new("Applied", mesh)
