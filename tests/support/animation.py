"""Builds animated scenes, and describes their animation through Blender's API alone."""

import bpy
import numpy as np

from .scenes import add_cube, link

FRAMES = (1, 4, 7.5, 13, 22, 40)
# These hold the state of an editor, or lead back to something that is described anyway.
_UNCOMPARED = {
    *("rna_type", "select", "active", "is_valid", "select_left_handle", "select_right_handle"),
    *("select_control_point", "channels", "action_suitable_slots", "action_slot_handle", "slot_handle"),
    *("handle", "last_slot_identifier", "error_location", "error_rotation", "is_override_data"),
}
MODIFIER_TYPES = [
    item.identifier
    for item in bpy.types.FModifier.bl_rna.properties["type"].enum_items
    if item.identifier != "NULL"
]
MODIFIER_SETTINGS = {
    "GENERATOR": {"poly_order": 2, "coefficients": (0.5, 0.25, -0.01), "use_additive": True},
    "FNGENERATOR": {"function_type": "COS", "phase_multiplier": 0.3, "phase_offset": 1, "amplitude": 2},
    "ENVELOPE": {"reference_value": 0.5},
    "CYCLES": {"mode_after": "MIRROR", "cycles_after": 2},
    "NOISE": {"scale": 3, "offset": 2, "strength": 4, "depth": 1},
    "LIMITS": {"use_max_x": True, "max_x": 6, "use_min_y": True, "min_y": 1},
    "STEPPED": {"frame_step": 5, "frame_offset": 1},
    "SMOOTH": {"filter_width": 4},
}


def keep(driver):
    """Returns the export option that keeps the source."""
    return {driver.source_option: True}


def key(struct, name, values, index=-1):
    """Keys a setting at each frame of `values`, as an artist would."""
    for frame, value in values.items():
        if index < 0:
            setattr(struct, name, value)
        else:
            getattr(struct, name)[index] = value
        struct.keyframe_insert(name, index=index, frame=frame)


def curves_of(block):
    """Returns the F-curves that a datablock's active action has for it."""
    animation = block.animation_data
    if not hasattr(animation, "action_slot"):
        return animation.action.fcurves
    return animation.action.layers[0].strips[0].channelbag(animation.action_slot).fcurves


def new_action(obj, name, values, index=0):
    """Returns an action that moves an object along one axis. The action is not left active."""
    obj.animation_data_create().action = None
    key(obj, "location", values, index)
    action, obj.animation_data.action = obj.animation_data.action, None
    action.name = name
    return action


def drive(struct, name, index=-1, expression="var", target=None, path="", **settings):
    """Adds a scripted driver, with one variable if there is a target. Returns its F-curve."""
    curve = struct.driver_add(name, index)
    if target:
        variable = curve.driver.variables.new()
        variable.targets[0].id_type = target.id_type
        variable.targets[0].id, variable.targets[0].data_path = target, path
    curve.driver.expression = expression
    for setting, value in settings.items():
        setattr(curve.driver, setting, value)
    return curve


def describe(value, skipped=frozenset()):
    """Returns all that RNA says of a struct, as nested dictionaries. A datablock inside it is a name."""
    if isinstance(value, bpy.types.bpy_struct):
        names = set(value.bl_rna.properties.keys()) - _UNCOMPARED - skipped
        if isinstance(value, bpy.types.ID):
            names -= set(bpy.types.ID.bl_rna.properties.keys()) - {"name", "use_fake_user"}
        members = {name: getattr(value, name) for name in sorted(names)}
        return {
            name: member.name if isinstance(member, bpy.types.ID) else describe(member, skipped)
            for name, member in members.items()
        }
    if value is None or isinstance(value, bool | int | float | str | set):
        return value
    return [describe(item, skipped) for item in value]


def sample(read, frames=FRAMES):
    """Returns what `read` gives at each frame. It is called with a function that evaluates a datablock."""
    scene, values = bpy.context.scene, []
    current = scene.frame_current
    for frame in frames:
        scene.frame_set(int(frame), subframe=frame % 1)
        depsgraph = bpy.context.evaluated_depsgraph_get()
        values.append(
            np.array(read(lambda block, depsgraph=depsgraph: block.evaluated_get(depsgraph)), float)
        )
    scene.frame_set(current)
    return np.array(values)


def motion(*names, frames=FRAMES):
    """Returns the world matrices of the named objects at each frame."""
    return sample(
        lambda evaluated: [evaluated(bpy.data.objects[name]).matrix_world for name in names], frames
    )


def add_driven_nodes(obj):
    """Adds Geometry Nodes that move a mesh by two inputs of one name. Returns the data paths of those.

    The inputs are out of order, so a rebuilt group gives each of them another identifier.
    """
    tree = bpy.data.node_groups.new("Shift", "GeometryNodeTree")
    sockets = [tree.interface.new_socket("Shift", socket_type="NodeSocketFloat") for _ in range(2)]
    tree.interface.move(tree.interface.new_socket("Mesh", socket_type="NodeSocketGeometry"), 0)
    tree.interface.new_socket("Mesh", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    types = ("NodeGroupInput", "ShaderNodeCombineXYZ", "GeometryNodeSetPosition", "NodeGroupOutput")
    start, combine, move, end = map(tree.nodes.new, types)
    tree.links.new(start.outputs[0], move.inputs[0])
    tree.links.new(start.outputs[1], combine.inputs[0])
    tree.links.new(start.outputs[2], combine.inputs[1])
    tree.links.new(combine.outputs[0], move.inputs["Offset"])
    tree.links.new(move.outputs[0], end.inputs[0])
    modifier = obj.modifiers.new("Nodes", "NODES")
    modifier.node_group = tree
    form = ".properties.inputs.{}.value" if hasattr(modifier, "properties") else '["{}"]'
    return ['modifiers["Nodes"]' + form.format(socket.identifier) for socket in sockets]


def set_input(obj, path, value):
    if path.endswith(".value"):
        obj.path_resolve(path.removesuffix(".value")).value = value
    else:
        obj.modifiers["Nodes"][path.split('"')[-2]] = value


def choices(name):
    return bpy.types.Keyframe.bl_rna.properties[name].enum_items.keys()


def add_every_kind_of_key():
    obj = add_cube()
    key(obj, "location", {1 + 3 * index: index % 4 for index in range(15)}, 0)
    curve = curves_of(obj)[0]
    curve.extrapolation, curve.auto_smoothing, curve.lock = "LINEAR", "NONE", True
    for index, point in enumerate(curve.keyframe_points):
        for name in ("interpolation", "easing", "type", "handle_left_type", "handle_right_type"):
            setattr(point, name, choices(name)[index % len(choices(name))])
        point.back, point.amplitude, point.period = 1 + index / 7, 0.3, 2.5
        point.handle_right = point.co[0] + 1.25, index / 3
    return obj


def add_every_modifier():
    for modifier_type in MODIFIER_TYPES:
        obj = link(modifier_type, None)
        key(obj, "location", {1: 0, 6: 3, 10: 2}, 2)
        modifier = curves_of(obj)[0].modifiers.new(modifier_type)
        for name, value in MODIFIER_SETTINGS[modifier_type].items():
            setattr(modifier, name, value)
        if modifier_type == "ENVELOPE":
            for frame in (2, 9):
                modifier.control_points.add(frame)
            modifier.control_points.foreach_set("max", (2, 9))  # Setting a single point can crash Blender.
        if modifier_type in ("NOISE", "FNGENERATOR"):
            modifier.use_restricted_range, modifier.frame_end, modifier.frame_start = True, 30, 3
            modifier.blend_in, modifier.use_influence, modifier.influence = 6, True, 0.75
    obj = link("Factors", None)
    key(obj, "location", {1: 0}, 1)
    modifier = curves_of(obj)[0].modifiers.new("GENERATOR")
    modifier.mode, modifier.poly_order = "POLYNOMIAL_FACTORISED", 2
    modifier.coefficients = (0.1, 1, -0.2, 3)
    return [*MODIFIER_TYPES, "Factors"]


def add_tracks():
    obj = link("Actor", None)
    walk, wave = new_action(obj, "Walk", {1: 0, 9: 4}), new_action(obj, "Wave", {-3: 1, 5: -2}, 1)
    base, layer, muted = (obj.animation_data.nla_tracks.new() for _ in range(3))
    base.name, layer.name, layer.lock, muted.mute = "Base", "Layer", True, True
    first, second = base.strips.new("First", -20, walk), base.strips.new("Second", 12, wave)
    first.repeat, first.scale, first.use_reverse, first.blend_out = 2.5, 1.5, True, 3
    second.frame_start_ui, second.extrapolation, second.action_frame_end = 10.5, "HOLD_FORWARD", 4
    second.use_animated_time = True
    key(second, "strip_time", {11: -3, 17: 4})
    top = layer.strips.new("Top", 3, wave)
    top.blend_type, top.scale, top.use_animated_influence = "ADD", 3, True
    key(top, "influence", {3: 0.25, 20: 1})
    muted.strips.new("Spare", 5, walk).use_auto_blend = True
    key(obj, "location", {1: 0, 30: 5}, 2)
    obj.animation_data.action_blend_type, obj.animation_data.action_influence = "COMBINE", 0.5
    return obj
