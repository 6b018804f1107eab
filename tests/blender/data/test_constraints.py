"""Constraints, with the source kept."""

import contextlib

import bpy
import harness
import numpy as np
from mathutils import Matrix
from support.animation import FRAMES, describe, keep, key, motion, new_action, sample
from support.scenes import add_armature, add_cube, link

TYPES = [
    item.identifier
    for item in bpy.types.Constraint.bl_rna.properties["type"].enum_items
    if item.identifier != "TRANSFORM_CACHE"
]
BONE_TYPES = ("IK", "SPLINE_IK")
CURVE_TYPES = ("FOLLOW_PATH", "CLAMP_TO", "SPLINE_IK")
_UNCHANGED = ("mute", "enabled", "active", "is_valid", "is_override_data", "set_inverse_pending")


def add_targets():
    target = add_cube("Target")
    key(target, "location", {1: (1, 2, 3), 30: (-2, 1, 0.5)})
    target.rotation_mode = "QUATERNION"
    key(target, "rotation_quaternion", {1: (1, 0.1, 0.2, 0.3), 30: (1, 1, -1, 0.5)})
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.name = "Path"
    add_armature()
    new_action(target_of_action := link("Mover", None), "Push", {0: 0, 8: 3})
    bpy.data.objects.remove(target_of_action)


def add_constraint(owner, constraint_type, generator):
    """Adds a constraint with its targets, and with a random value for each of its settings."""
    constraint, objects = owner.constraints.new(constraint_type), bpy.data.objects
    constraint.name = f"My {constraint_type}"
    for name in ("target", "pole_target", "space_object"):
        if hasattr(constraint, name):
            setattr(constraint, name, objects["Path" if constraint_type in CURVE_TYPES else "Target"])
    for prop in constraint.bl_rna.properties:
        if prop.is_readonly or prop.identifier in _UNCHANGED or getattr(prop, "is_array", False):
            continue
        if prop.type == "BOOLEAN":
            setattr(constraint, prop.identifier, bool(generator.integers(2)))
        elif prop.type == "FLOAT":
            setattr(constraint, prop.identifier, generator.uniform(0.3, 0.9))
        elif prop.type == "ENUM":
            with contextlib.suppress(TypeError):  # Some spaces are only for bones.
                setattr(constraint, prop.identifier, generator.choice(prop.enum_items.keys()))
    if constraint_type == "ARMATURE":
        for bone in objects["Rig"].data.bones:
            target = constraint.targets.new()
            target.target, target.subtarget, target.weight = objects["Rig"], bone.name, generator.uniform()
    elif constraint_type == "CHILD_OF":
        constraint.inverse_matrix, constraint.set_inverse_pending = Matrix.Translation((1, 2, 3)), False
    elif constraint_type == "ACTION":
        constraint.action, constraint.frame_start, constraint.frame_end = bpy.data.actions["Push"], 0, 8
        constraint.action_slot = constraint.action.slots[0]
    return constraint


def described(owner):
    return describe(owner.constraints, {"joint_bindings"})


def test_every_type_on_an_object(either):
    add_targets()
    names, generator = [name for name in TYPES if name not in BONE_TYPES], np.random.default_rng(0)
    for name in names:
        obj = link(name, None)
        add_constraint(obj, name, generator)
        obj.rotation_mode = "QUATERNION"
        key(obj, "location", {1: (0, 1, 0), 30: (2, 0, 1)})
        key(obj, "rotation_quaternion", {1: (1, 0.5, 0, 0)})
        key(obj, "scale", {1: (1, 2, 1)})
    moves = motion(*names)
    before = {name: described(bpy.data.objects[name]) for name in names}
    either.round_trip(**keep(either))
    assert either.losses == {}
    assert {name: described(bpy.data.objects[name]) for name in names} == before
    np.testing.assert_allclose(motion(*names), moves, atol=1e-4)


def test_every_type_on_a_bone_and_in_one_stack(either):
    add_targets()
    generator = np.random.default_rng(1)
    for name in TYPES:
        add_constraint(add_armature(3, name=name).pose.bones[2], name, generator)
    bpy.data.objects["SPLINE_IK"].pose.bones[2].constraints[0].chain_count = 3
    stack = add_armature(3, name="Stack").pose.bones[2]
    for name in generator.permutation(TYPES):
        add_constraint(stack, name, generator)
    # Blender runs two solvers on one chain in any order.
    stack.constraints["My SPLINE_IK"].mute = True

    def state():
        rigs = [bpy.data.objects[name] for name in (*TYPES, "Stack")]
        poses = sample(lambda evaluated: [evaluated(rig).pose.bones[2].matrix for rig in rigs])
        return poses, [described(rig.pose.bones[2]) for rig in rigs]

    poses, before = state()
    either.round_trip(**keep(either))
    assert either.losses == {}
    new_poses, after = state()
    assert after == before
    np.testing.assert_allclose(new_poses, poses, atol=1e-4)


def test_a_target_comes_along_and_a_file_cache_is_named(either):
    target, obj = link("Target", None), add_cube()
    for constraint_type in ("COPY_SCALE", "TRANSFORM_CACHE", "TRACK_TO"):
        obj.constraints.new(constraint_type)
    obj.constraints[2].target = target
    key(obj.constraints[2], "influence", {1: 0, 20: 1})
    target.location = (3, 1, 2)
    obj.select_set(True)
    either.round_trip(use_selection=True, **keep(either))
    assert either.warnings == ["Constraints were not exported: Cube (Transform Cache)"]
    constraints = bpy.data.objects["Cube"].constraints
    assert (constraints.keys(), constraints[1].target.name) == (["Copy Scale", "Track To"], "Target")
    bpy.context.scene.frame_set(20)
    assert constraints[1].influence == 1


def test_an_action_constraint_at_another_frame_rate(either):
    add_targets()
    obj = link("Pushed", None)
    key(obj, "location", {1: (0, 0, 0)})
    constraint = obj.constraints.new("ACTION")
    constraint.target, constraint.action = bpy.data.objects["Target"], bpy.data.actions["Push"]
    constraint.action_slot, constraint.frame_end, constraint.min, constraint.max = (
        constraint.action.slots[0],
        8,
        -2,
        1,
    )
    moves = motion("Pushed")
    assert np.ptp(moves, axis=0).max() > 2
    file = either.export(**keep(either))
    harness.clear_scene()
    bpy.context.scene.render.fps = 48
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(file.path))
    np.testing.assert_allclose(motion("Pushed", frames=np.array(FRAMES) * 2), moves, atol=1e-4)
