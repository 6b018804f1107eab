"""What each object draws, by the depsgraph alone, and set-ups whose objects refer to each other."""

import bpy
import numpy as np

from .stacks import add, cube, modify, node, with_nodes

WRONG_SHAPE = {"changed-shapes", "finished-meshes", "copied-instances", "runaway-modifiers"}
# glTF gives these warnings for ordinary keys if the source is not kept.
SAMPLED = {"sampled-curves", "rotation-modes"}


def drawn_by(names):
    """For each of these objects, the vertices that the viewport draws for it in metres.

    That includes its instances, and any objects below it that are not named.
    """
    found = {name: [np.empty((0, 3))] for name in names}
    unit = bpy.context.scene.unit_settings.scale_length
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        owner, shown = (instance.parent or instance.object).original, instance.object
        if not (instance.show_self and owner.visible_get() and shown.type == "MESH" and shown.data.polygons):
            continue
        while owner.name not in found and owner.parent:
            owner = owner.parent
        points = np.empty((len(shown.data.vertices), 3), np.float32)
        shown.data.vertices.foreach_get("co", points.ravel())
        world = np.array(instance.matrix_world)
        found.setdefault(owner.name, []).append((points @ world[:3, :3].T + world[:3, 3]) * unit)
    return {name: np.concatenate(parts) for name, parts in found.items()}


def are_same_points(found, expected):
    """Compares two sets of points by their sorted places along three slanting lines."""
    if len(found) != len(expected) or not len(found):
        return len(found) == len(expected)
    lines = np.array([(0.6, 0.64, 0.48), (-0.8, 0.48, 0.36), (0, -0.6, 0.8)]).T
    error = np.abs(np.sort(found @ lines, axis=0) - np.sort(expected @ lines, axis=0)).max()
    return error <= 2e-3 * np.ptp(expected, axis=0).max() + 1e-4 * np.abs(expected).max()


def changed_objects(before):
    after = drawn_by(before)
    empty = np.empty((0, 3))
    return sorted(name for name in after if not are_same_points(after[name], before.get(name, empty)))


def collection_of(name, *objects, parent=None):
    collection = bpy.data.collections.new(name)
    if parent:
        parent.children.link(collection)
    for obj in objects:
        for old in obj.users_collection:
            old.objects.unlink(obj)
        collection.objects.link(obj)
    return collection


def instancer(name, collection, location=(0, 0, 0)):
    obj = add(name, location=location)
    obj.instance_type, obj.instance_collection = "COLLECTION", collection
    return obj


def circle(name, **options):
    bpy.ops.curve.primitive_bezier_circle_add(**options)
    obj = bpy.context.object
    obj.name, obj.data.resolution_u = name, 3
    return obj


def scatter(obj, target):
    """Puts an object or a collection on each vertex."""

    def build(tree, start):
        is_object = isinstance(target, bpy.types.Object)
        source = node(tree, "ObjectInfo" if is_object else "CollectionInfo", target)
        return node(tree, "InstanceOnPoints", start, Instance=source.outputs[-1])

    return with_nodes(obj, build, f"Scatter {obj.name}")


def fitted_array():
    path, obj = circle("Path", radius=3), cube(size=0.5)
    modify(obj, "ARRAY", fit_type="FIT_CURVE", curve=path)
    modify(obj, "CURVE", object=path)


def bevelled_curve():
    path = circle("Path", radius=3)
    path.data.bevel_mode, path.data.bevel_object = "OBJECT", circle("Profile", radius=0.2)
    modify(path, "ARRAY")


def scattered_collection():
    rocks = collection_of(
        "Rocks", cube("Rock", size=0.2, location=(0.5, 0, 0)), parent=bpy.context.scene.collection
    )
    scatter(cube(), rocks)


def scattered_instance():
    oak = instancer("Oak", collection_of("Tree", cube("Leaf", size=0.2, location=(0, 0, 1))), (4, 0, 0))
    scatter(cube(), oak)


def scattered_vertex_instancer():
    bush = cube("Bush", size=0.5, location=(4, 0, 0))
    bush.instance_type = "VERTS"
    cube("Berry", size=0.1).parent = bush
    scatter(
        cube(), collection_of("Plants", bush, bpy.data.objects["Berry"], parent=bpy.context.scene.collection)
    )


def boolean_in_instance():
    cutters = collection_of("Cutters", cube("Cutter", location=(1, 1, 1)))
    modify(part := cube("Part"), "BOOLEAN", operand_type="COLLECTION", collection=cutters)
    instancer("Placed", collection_of("Asset", part), (5, 0, 0))


def nodes_that_read_a_place():
    target = add("Target", location=(1, 2, 3))

    def build(tree, start):
        return node(tree, "SetPosition", start, Offset=node(tree, "ObjectInfo", target).outputs["Location"])

    with_nodes(cube(), build)


def array_along_a_scaled_curve():
    path = circle("Path")
    path.scale = (3, 3, 3)
    bpy.context.view_layer.update()
    modify(cube(size=0.5), "ARRAY", fit_type="FIT_CURVE", curve=path)


def mirrored_bevel():
    profile = circle("Profile", radius=0.2)
    profile.data.splines[0].bezier_points[1].co.y += 0.3
    profile.scale.x = -1
    path = circle("Path", radius=3)
    path.data.bevel_mode, path.data.bevel_object = "OBJECT", profile
    modify(path, "ARRAY")


def hook_and_nodes_in_instance():
    handle, part = add("Handle", location=(1, 2, 0)), cube("Part")
    modify(part, "HOOK", object=handle).vertex_indices_set([0])
    handle.location.z = 1

    def build(tree, start):
        info = node(tree, "ObjectInfo", handle)
        info.transform_space = "RELATIVE"
        return node(tree, "SetPosition", start, Offset=info.outputs["Location"])

    with_nodes(part, build)
    hidden = cube("Hidden", location=(0, 0, 4))
    hidden.hide_viewport = True
    instancer("Placed", collection_of("Asset", part, handle, hidden), (5, 0, 0))


def scattered_instancer_with_a_grandchild():
    scattered_vertex_instancer()
    leaf = cube("Leaf", size=0.1, location=(0, 0, 0.2))
    leaf.parent = bpy.data.objects["Berry"]
    bpy.data.objects["Cube"].modifiers.clear()
    scatter(bpy.data.objects["Cube"], bpy.data.objects["Bush"])


def mirrored_child_on_vertices():
    bush, berry = cube("Bush"), cube("Berry", size=0.1)
    bush.instance_type, berry.parent = "VERTS", bush
    modify(berry, "MIRROR", mirror_object=add("Axis", location=(0.3, 0, 0)))


LINKED_SET_UPS = [
    mirrored_child_on_vertices,
    array_along_a_scaled_curve,
    mirrored_bevel,
    hook_and_nodes_in_instance,
    scattered_instancer_with_a_grandchild,
    fitted_array,
    bevelled_curve,
    scattered_collection,
    scattered_instance,
    scattered_vertex_instancer,
    boolean_in_instance,
    nodes_that_read_a_place,
]
