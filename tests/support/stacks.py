"""Builds stacks and node groups, and describes them through Blender's API alone."""

import bpy
import numpy as np

_PASSING = {"rna_type", "is_active", "execution_time", "persistent_uid", "select", "segments", "face_count"}
_PASSING |= {"bakes", "panels", "node_warnings", "properties", "is_override_data"}


def apply_and_keep(driver):
    is_gltf = "gltf" in driver.importer
    return dict.fromkeys(
        ("export_apply", "export_keep_modifiers") if is_gltf else ("apply_modifiers", "keep_modifiers"), True
    )


def apply_only(driver):
    return {next(iter(apply_and_keep(driver))): True}


def add(name, data=None, location=(0, 0, 0)):
    obj = bpy.data.objects.new(name, data)
    obj.location = location
    bpy.context.scene.collection.objects.link(obj)
    return obj


def cube(name="Cube", **options):
    bpy.ops.mesh.primitive_cube_add(**options)
    obj = bpy.context.object
    obj.name = obj.data.name = name
    return obj


def modify(obj, kind, **settings):
    modifier = obj.modifiers.new(kind.title(), kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    return modifier


def evaluated(name):
    """Its vertices in the world, its faces, and where its instances are."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    obj = bpy.data.objects[name].evaluated_get(depsgraph)
    mesh = obj.to_mesh()
    points = np.array([obj.matrix_world @ item.co for item in mesh.vertices] if mesh else []).reshape(-1, 3)
    faces = [tuple(item.vertices) for item in mesh.polygons] if mesh else []
    instances = [
        np.array(item.matrix_world)
        for item in depsgraph.object_instances
        if item.is_instance and item.parent.name == name
    ]
    return points, faces, np.array(instances)


def assert_evaluated(name, expected):
    points, faces, instances = evaluated(name)
    assert faces == expected[1]
    np.testing.assert_allclose(points, expected[0], atol=2e-5)
    np.testing.assert_allclose(instances, expected[2], atol=2e-5)


def described(value, skipped=frozenset()):
    if isinstance(value, bpy.types.ID):
        return value.name
    if isinstance(value, bpy.types.bpy_struct):
        names = (item.identifier for item in value.bl_rna.properties)
        return {
            item: described(getattr(value, item), skipped)
            for item in names
            if (item not in _PASSING | skipped and not item.startswith(("open_", "active_")))
            or (item == "segments" and isinstance(value, bpy.types.Modifier))
        }
    if isinstance(value, str | set | int) or value is None:
        return value
    return float(f"{value:.6g}") if isinstance(value, float) else [described(item, skipped) for item in value]


def group(name="Group"):
    """A group with geometry in and out, and its two end nodes."""
    tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    return tree, tree.nodes.new("NodeGroupInput"), tree.nodes.new("NodeGroupOutput")


def node(tree, kind, *sources, **inputs):
    """`sources` feed its first inputs. A socket among `inputs` is linked, and any other value is set."""
    made = tree.nodes.new(kind if hasattr(bpy.types, kind) else f"GeometryNode{kind}")
    for key, value in (*enumerate(sources), *((key.replace("_", " "), item) for key, item in inputs.items())):
        if isinstance(value, bpy.types.Node | bpy.types.NodeSocket):
            tree.links.new(value.outputs[0] if isinstance(value, bpy.types.Node) else value, made.inputs[key])
        else:
            made.inputs[key].default_value = value
    return made


def with_nodes(obj, build, name="Group"):
    """`build` takes the tree and its input node, and returns the node or socket with the result."""
    tree, start, end = group(name)
    last = build(tree, start)
    tree.links.new(last.outputs[0] if isinstance(last, bpy.types.Node) else last, end.inputs[0])
    return modify(obj, "NODES", node_group=tree)


def zone(tree, kind):
    start, end = node(tree, f"{kind}Input"), node(tree, f"{kind}Output")
    start.pair_with_output(end)
    return start, end


def repeated(tree, source, turns, build):
    start, end = zone(tree, "Repeat")
    start.inputs[0].default_value = turns
    tree.links.new(source.outputs[0], start.inputs["Geometry"])
    tree.links.new(build(start.outputs["Geometry"]).outputs[0], end.inputs["Geometry"])
    return end


def set_input(modifier, name, value):
    key = modifier.node_group.interface.items_tree[name].identifier
    if hasattr(modifier, "properties"):
        getattr(modifier.properties.inputs, key).value = value
    elif modifier.node_group.interface.items_tree[name].socket_type == "NodeSocketMenu":
        modifier[key] = next(
            item[-1] for item in modifier.id_properties_ui(key).as_dict()["items"] if item[1] == value
        )
    else:
        modifier[key] = value
    modifier.id_data.update_tag()
