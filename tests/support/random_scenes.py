"""Random scenes of parents, rigs, instances, hiding and shared data."""

from random import Random

import bpy

from .scenes import add_armature, add_geometry_nodes, add_mesh, link, new_collection, skin


def build_random_scene(seed, hides=True, poses=True):
    random = Random(seed)
    shelves = [bpy.context.scene.collection]
    for number in range(3):
        shelves.append(new_collection(f"Shelf{number}", random.choice(shelves)))
    assets = []
    for number in range(2):  # The second may instance the first.
        asset = new_collection(f"Asset{number}", random.choice([None, *shelves]))
        asset.instance_offset = _vector(random, -1, 1) if random.random() < 0.5 else (0, 0, 0)
        _fill(random, f"A{number}", [asset], assets, 4, poses)
        assets.append(asset)
    _fill(random, "S", shelves, assets, 8, poses)
    if hides:
        _hide(random, shelves[1:] + assets)
    bpy.context.view_layer.update()


def _vector(random, low, high):
    return [random.uniform(low, high) for _ in range(3)]


def _fill(random, prefix, collections, assets, count, poses):
    objects = []
    for number in range(count):
        obj = _add_object(random, f"{prefix}.{number}", objects, assets, poses)
        bpy.context.scene.collection.objects.unlink(obj)
        for collection in {random.choice(collections) for _ in range(random.choice([1, 1, 2]))}:
            collection.objects.link(obj)
        obj.location, obj.rotation_euler = _vector(random, -3, 3), _vector(random, -3, 3)
        obj.scale = random.choice([(1, 1, 1), (1, 1, 1), (-1, 1, 1), _vector(random, 0.5, 2)])
        if objects and random.random() < 0.7:
            _parent(random, obj, random.choice(objects))
        objects.append(obj)


def _add_object(random, name, earlier, assets, poses):
    kind = random.choice(["mesh", "mesh", "twin", "empty", "rig", "skin", "instance", "scatter", "camera"])
    meshes, rigs = ([item for item in earlier if item.type == wanted] for wanted in ("MESH", "ARMATURE"))
    if kind == "rig":
        rig = add_armature(2, name)
        for bone in rig.pose.bones if poses else ():
            bone.location, bone.rotation_quaternion = _vector(random, -1, 1), (1, *_vector(random, -1, 1))
        return rig
    if kind in ("empty", "instance", "camera"):
        obj = link(name, bpy.data.cameras.new(name) if kind == "camera" else None)
        if kind == "instance" and assets:
            obj.instance_type, obj.instance_collection = "COLLECTION", random.choice(assets)
        return obj
    if kind == "twin" and meshes:
        return link(name, random.choice(meshes).data)
    obj = add_mesh([_vector(random, -1, 1) for _ in range(4)], [(0, 1, 2), (0, 2, 3)], name=name)
    if kind == "skin" and rigs:
        skin(obj, random.choice(rigs))
        obj.parent = random.choice([obj.parent, None])
    elif kind == "scatter":
        scatter_cubes(obj)
    elif random.random() < 0.4:
        obj.modifiers.new("Modifier", random.choice(["SUBSURF", "MIRROR", "ARRAY"]))
    return obj


def scatter_cubes(obj, keeps_input=True):
    """Geometry Nodes that put an instance of a cube on each vertex."""
    tree, output = add_geometry_nodes(obj)
    kinds = (
        "NodeGroupInput",
        "GeometryNodeMeshCube",
        "GeometryNodeInstanceOnPoints",
        "GeometryNodeJoinGeometry",
    )
    start, cube, points, join = map(tree.nodes.new, kinds)
    tree.links.new(start.outputs[0], points.inputs["Points"])
    tree.links.new(cube.outputs[0], points.inputs["Instance"])
    for source in (points, start) if keeps_input else (points,):
        tree.links.new(source.outputs[0], join.inputs[0])
    tree.links.new(join.outputs[0], output)


def _parent(random, obj, parent):
    obj.parent = parent
    if parent.type == "ARMATURE" and random.random() < 0.6:
        obj.parent_type, obj.parent_bone = "BONE", "Bone1"
    elif parent.type == "MESH" and not parent.modifiers and random.random() < 0.4:
        obj.parent_type, obj.parent_vertices = random.choice(["VERTEX", "VERTEX_3"]), (0, 1, 2)
    elif parent.type == "MESH" and not parent.modifiers and obj.type == "MESH" and random.random() < 0.3:
        parent.instance_type = random.choice(["VERTS", "FACES"])
    if random.random() < 0.5:
        obj.matrix_parent_inverse = parent.matrix_basis.inverted()


def _hide(random, collections):
    view_layer = bpy.context.view_layer
    view_layer.update()
    for obj in bpy.data.objects:
        if obj.name in view_layer.objects and random.random() < 0.1:
            obj.hide_set(True)
        obj.hide_viewport, obj.hide_render = random.random() < 0.1, random.random() < 0.1
    layers = list(view_layer.layer_collection.children)
    for layer in layers:
        layers += layer.children
        layer.exclude, layer.hide_viewport = random.random() < 0.15, random.random() < 0.1
    for collection in collections:
        collection.hide_viewport, collection.hide_render = random.random() < 0.1, random.random() < 0.1
