"""Builds curves, surfaces, text, metaballs and lattices, and describes them through Blender's API alone."""

import shutil
from pathlib import Path

import bpy
import numpy as np

from .animation import key
from .results import circle, collection_of, instancer
from .scenes import add_materials
from .stacks import add, cube, described, modify

# These are derived, are the state of an editor, or say where a datablock is in memory.
_UNCOMPARED = {
    *("select_control_point", "select_left_handle", "select_right_handle", "character_index", "edit_format"),
    *("texspace_location", "texspace_size", "animation_data", "cycles", "points_co", "relative_key"),
    *bpy.types.ID.bl_rna.properties.keys(),
} - {"name"}


def describe_data(obj):
    """Returns all that RNA says of an object's data, its shape keys and its vertex groups."""
    data, keys = obj.data, getattr(obj.data, "shape_keys", None)

    def members(block):
        names = set(block.bl_rna.properties.keys()) - _UNCOMPARED
        return {name: described(getattr(block, name), _UNCOMPARED) for name in names}

    found = {"type": obj.type, "data": members(data), "groups": described(obj.vertex_groups)}
    for spline in found["data"].get("splines", ()):
        # Blender leaves any number in the settings that a spline has no use for.
        if spline["point_count_v"] <= 1:
            del spline["point_count_v"], spline["order_v"], spline["resolution_v"]
        if spline["type"] != "NURBS":
            del spline["order_u"]
    if keys:
        found |= {"keys": members(keys), "bases": [block.relative_key.name for block in keys.key_blocks]}
    return flattened(found)


def flattened(value, path=""):
    """Returns nested dictionaries and lists as one dictionary by path, which shows a difference well."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    leaves = {}
    for name, item in value.items():
        leaves |= flattened(item, f"{path}/{name}")
    return leaves


def font_file(folder, name="DejaVuSansMono.woff2"):
    """Returns a copy of one of the fonts that Blender comes with."""
    return Path(shutil.copy(Path(bpy.utils.system_resource("DATAFILES", path="fonts"), name), folder))


def _add_keys(obj, name="Bend"):
    obj.shape_key_add(name="Basis")
    block = obj.shape_key_add(name=name, from_mix=False)
    for index, point in enumerate(block.data):
        point.co.z += index % 3 / 2
        if hasattr(point, "handle_left"):
            point.handle_left.x += 0.25
            point.radius = 1.5
    block.slider_min, block.slider_max = -1, 2
    key(block, "value", {1: 0.25, 20: 1.5})
    obj.shape_key_add(name="More", from_mix=False).relative_key = block
    return obj


def bezier_and_nurbs():
    obj = circle("Wire", radius=2)
    curve = obj.data
    for spline_type in ("NURBS", "POLY"):
        spline = curve.splines.new(spline_type)
        spline.points.add(4)
        for index, point in enumerate(spline.points):
            point.co, point.tilt, point.radius = (index, index % 2, 1, 1 + index / 4), index / 5, 0.5
        spline.use_endpoint_u, spline.order_u, spline.resolution_u, spline.material_index = True, 3, 2, 1
    spline.points[1].hide = True
    curve.bevel_depth, curve.bevel_resolution, curve["gauge"] = 0.1, 1, 12
    add_materials(curve, "Copper", "Tin")
    key(curve, "bevel_factor_end", {1: 0.5, 30: 1})
    return _add_keys(obj)


def bevel_and_taper():
    obj = circle("Pipe", radius=3)
    obj.data.bevel_mode, obj.data.bevel_object = "OBJECT", circle("Profile", radius=0.2)
    bpy.ops.curve.primitive_bezier_curve_add(location=(0, 5, 0))
    obj.data.taper_object = bpy.context.object
    bpy.data.objects["Profile"].hide_viewport = True
    return obj


def surface():
    bpy.ops.surface.primitive_nurbs_surface_sphere_add()
    obj = bpy.context.object
    bpy.ops.object.editmode_toggle()
    for shape in ("cylinder", "curve", "surface", "torus"):
        getattr(bpy.ops.surface, f"primitive_nurbs_surface_{shape}_add")(location=(len(shape), 0, 0))
    bpy.ops.object.editmode_toggle()
    obj.data.splines[3].use_endpoint_v, obj.data.splines[3].resolution_v = True, 2
    add_materials(obj.data, "Skin")
    return _add_keys(obj)


def text():
    obj = add("Sign", bpy.data.curves.new("Sign", "FONT"))
    data = obj.data
    data.body, data.extrude, data.resolution_u, data.align_x = "Gr\u00fc\u00df di\nOne two", 0.1, 2, "CENTER"
    add_materials(data, "Ink", "Gold")
    data.body_format[0].use_bold, data.body_format[1].use_underline = True, True
    data.body_format[2].material_index, data.body_format[3].kerning = 1, 3
    data.body_format[5].use_small_caps = True
    bpy.context.view_layer.objects.active = obj
    bpy.ops.font.textbox_add()
    for index, box in enumerate(data.text_boxes):
        box.x, box.width, box.height = 5 * index, 4, 1
    key(data, "shear", {1: 0, 30: 0.5})
    return obj


def text_on_a_curve():
    obj = add("Ring", bpy.data.curves.new("Ring", "FONT"))
    obj.data.body, obj.data.resolution_u, obj.data.follow_curve = "Round", 2, circle("Track", radius=2)
    return obj


def metaballs(name="Blob"):
    for index, types in enumerate((("BALL", "CAPSULE"), ("CUBE", "ELLIPSOID"), ("PLANE",))):
        obj = add(name, bpy.data.metaballs.new(name), location=(1.5 * index, 0, 0))
        for element_type in types:
            element = obj.data.elements.new(type=element_type)
            element.co.y, element.size_x, element.rotation = len(element_type) / 4, 0.5, (0.6, 0, 0.8, 0)
        obj.data.resolution = 0.6
    obj.data.elements[0].use_negative = True
    key(obj, "location", {1: 0, 30: 1}, 2)
    first = bpy.data.objects[name]
    add_materials(first.data, "Goo")
    key(first.data.elements[0], "radius", {1: 2, 30: 3})
    return first


def lattice():
    obj = add("Grid", bpy.data.lattices.new("Grid"))
    obj.scale, obj.data.points_u, obj.data.interpolation_type_v = (3, 3, 3), 3, "KEY_LINEAR"
    obj.data.points[1].co_deform.x += 0.2
    obj.vertex_groups.new(name="Spare").lock_weight = True
    obj.vertex_groups.new(name="Top").add([6, 7, 8, 9], 0.75, "REPLACE")
    _add_keys(obj).data.shape_keys.key_blocks["Bend"].vertex_group = "Top"
    modify(cube("Jelly"), "LATTICE", object=obj)
    return obj


def nested_instances():
    leaf = circle("Leaf", radius=0.3, location=(0, 0, 1))
    leaf.data.bevel_mode, leaf.data.bevel_object = "OBJECT", circle("Vein", radius=0.05)
    twig = collection_of("Twig", leaf, cube("Bud", size=0.2))
    twig.instance_offset = (0.1, 0.2, 0.3)
    key(leaf, "location", {1: 0, 30: 2}, 0)
    twigs = [instancer(f"Twig {index}", twig, (index, 0, 2)) for index in range(2)]
    tree = collection_of("Tree", *twigs, parent=bpy.context.scene.collection)
    collection_of("Crown", cube("Top", size=0.4, location=(0, 0, 3)), parent=tree)
    tree.instance_offset = (0, 1, 0)
    instancer("Oak", tree, (5, 0, 0)).rotation_euler.z = 1


def special_parents():
    host, path, grid = cube("Host"), circle("Path", radius=3), lattice()
    key(host, "rotation_euler", {1: 0, 30: 1}, 2)
    path.data.use_path = path.data.use_path_follow = True
    key(path.data, "eval_time", {1: 0, 40: 80})
    for name, parent, parent_type in (
        ("On Vertex", host, "VERTEX"),
        ("On Triangle", host, "VERTEX_3"),
        ("On Point", path, "VERTEX"),
        ("On Lattice Point", grid, "VERTEX"),
        ("On Path", path, "OBJECT"),
        # Blender does not update the shape of such a child when the lattice changes, so this one is at rest.
        ("In Lattice", add("Frame", bpy.data.lattices.new("Frame"), (0, 0, 2)), "LATTICE"),
    ):
        child = cube(name, size=0.3, location=(0.2, 0, 0.1))
        child.parent, child.parent_type, child.parent_vertices = parent, parent_type, (1, 2, 3)
        child.matrix_parent_inverse = np.diag([1, 2, 1, 1]).tolist()


KINDS = [bezier_and_nurbs, bevel_and_taper, surface, text, text_on_a_curve, metaballs, lattice]
