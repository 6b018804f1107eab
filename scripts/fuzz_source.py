"""Builds a small scene with each kind of source, for the fuzzer to export and damage."""

from typing import Any

import harness  # isort: skip
import bpy

# The scene sets members that the type stubs know only on subtypes.
_DATA: Any = bpy.data
_CONTEXT: Any = bpy.context


def build_rig_scene() -> None:
    """Builds a skinned cube on a rig with constraints, actions, NLA tracks and drivers."""
    harness.clear_scene()
    _CONTEXT.scene.frame_end = 4
    rig, target = _add_rig(), _add("Target", None)
    _key(target, "location", 2.0)
    root, tip = rig.pose.bones
    root["switch"], root.custom_shape, root.color.palette = 0.5, target, "CUSTOM"
    tip.constraints.new("IK").target = target
    tip.constraints.new("SPLINE_IK")
    target.constraints.new("ARMATURE").targets.new().target = _add_rig()
    target.constraints.new("CHILD_OF")
    action = _key(root, "location", 1.0)
    action.pose_markers.new("Step")
    rig.animation_data.nla_tracks.new().strips.new("Walk", 1, action).use_animated_influence = True
    root.constraints.new("ACTION").action = action

    harness.OPERATORS.mesh.primitive_cube_add()
    cube = _CONTEXT.object
    cube.vertex_groups.new(name="Tip").add([0, 1], 0.5, "REPLACE")
    cube.modifiers.new("Armature", "ARMATURE").object = rig
    cube.shape_key_add()
    curve = cube.shape_key_add().driver_add("value")
    variable = curve.driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = rig, 'pose.bones["Root"]["switch"]'
    curve.driver.expression = "var * frame"
    curve.modifiers.new("ENVELOPE").control_points.add(1)
    for modifier_type in ("GENERATOR", "NOISE", "STEPPED"):
        curve.modifiers.new(modifier_type)
    child = _add("Child", None)
    child.parent, child.parent_type, child.parent_bone = rig, "BONE", "Tip"


def build_curve_scene() -> None:
    """Builds each kind of curve-like data, an instance, special parents and an unused asset."""
    harness.clear_scene()
    operators = harness.OPERATORS
    operators.curve.primitive_bezier_curve_add()
    path = _CONTEXT.object
    path.data.bevel_depth, path.data.resolution_u, path.data.use_path = 0.1, 2, True
    path.shape_key_add()
    _key(path.shape_key_add(), "value", 1.0)
    operators.surface.primitive_nurbs_surface_surface_add()
    operators.object.metaball_add()
    operators.object.add(type="LATTICE")
    lattice = _CONTEXT.object
    lattice.vertex_groups.new(name="Group").add([0], 0.5, "REPLACE")
    operators.object.text_add()
    text = _CONTEXT.object
    text.data.body, text.data.resolution_u, text.data.follow_curve = "Il", 1, path
    text.data.body_format[0].use_bold = True
    text.parent, text.parent_type = lattice, "VERTEX"
    collection = _DATA.collections.new("Parts")
    collection.objects.link(_DATA.objects.new("Part", path.data))
    instancer = _add("Instancer", None)
    instancer.instance_type, instancer.instance_collection = "COLLECTION", collection
    asset = _DATA.objects.new("Asset", None)
    asset.asset_mark()
    asset.asset_data.tags.new("Tag")


def build_shader_scene() -> None:
    """Builds a material, a light and a world with nodes, an image empty, and scene settings."""
    harness.clear_scene()
    scene, image = _CONTEXT.scene, _DATA.images.new("Paint", 2, 2)
    image.pack()
    harness.OPERATORS.mesh.primitive_plane_add()
    material = _DATA.materials.new("Paint")
    _CONTEXT.object.data.materials.append(material)
    light = _add("Light", _DATA.lights.new("Light", "AREA")).data
    scene.world = _DATA.worlds.new("Sky")
    if bpy.app.version < (5, 0):
        material.use_nodes = light.use_nodes = scene.world.use_nodes = True
    nodes = material.node_tree.nodes
    texture, ramp, group = map(nodes.new, ("ShaderNodeTexImage", "ShaderNodeValToRGB", "ShaderNodeGroup"))
    texture.image, group.node_tree = image, _DATA.node_groups.new("Group", "ShaderNodeTree")
    group.node_tree.interface.new_socket("Amount", socket_type="NodeSocketFloat")
    group.node_tree.nodes.new("ShaderNodeRGBCurve")
    material.node_tree.links.new(texture.outputs[0], ramp.inputs[0])
    material.node_tree.links.new(ramp.outputs[0], nodes["Principled BSDF"].inputs[0])
    _key(group.inputs[0], "default_value", 1.0)
    picture = _add("Picture", None)
    picture.empty_display_type, picture.data = "IMAGE", image
    scene.camera = _add("Camera", _DATA.cameras.new("Camera"))
    scene.camera.data.dof.focus_object = picture
    scene.timeline_markers.new("Cut", frame=2).camera = scene.camera
    scene.render.fps, scene.render.resolution_x, scene.frame_end = 30, 640, 4


def _add(name: str, data: Any) -> Any:
    obj = _DATA.objects.new(name, data)
    _CONTEXT.scene.collection.objects.link(obj)
    return obj


def _add_rig() -> Any:
    rig = _CONTEXT.view_layer.objects.active = _add("Rig", _DATA.armatures.new("Rig"))
    harness.OPERATORS.object.mode_set(mode="EDIT")
    root, tip = map(rig.data.edit_bones.new, ("Root", "Tip"))
    root.tail, tip.tail, tip.roll, tip.bbone_segments = (0, 0, 1), (0, 1, 2), 1, 2
    tip.parent, tip.use_connect = root, True
    harness.OPERATORS.object.mode_set(mode="OBJECT")
    collection = rig.data.collections.new("Inner", parent=rig.data.collections.new("Outer"))
    collection.assign(rig.data.bones["Tip"])
    return rig


def _key(struct: Any, name: str, value: float) -> Any:
    """Keys a number, or each number of a vector, at two frames. Returns the action."""
    struct.keyframe_insert(name, frame=1)
    is_number = isinstance(getattr(struct, name), float)
    setattr(struct, name, value if is_number else [value] * 3)
    struct.keyframe_insert(name, frame=4)
    return struct.id_data.animation_data.action
