"""Builds a rig that uses every setting of a bone, and describes rigs by Blender's own property lists."""

import bpy
import numpy as np

from .stacks import add, cube

# Blender derives these, or they are the state of an editor.
_DERIVED = {
    *("rna_type", "select", "select_head", "select_tail", "children", "motion_path", "constraints", "index"),
    *("matrix", "matrix_channel", "head", "tail", "is_in_ik_chain", "bones", "is_local_override", "length"),
}
_NAMED = (bpy.types.ID, bpy.types.Bone, bpy.types.PoseBone, bpy.types.BoneCollection)


def keep_source(driver):
    return driver.everything | {driver.source_option: True}


def properties_of(struct, skipped=frozenset()):
    """Returns every property of a struct by its path. Datablocks and bones are given by their names."""
    values = {}
    for prop in struct.bl_rna.properties:
        name = prop.identifier
        if name in skipped or name == "rna_type" or (prop.is_runtime and prop.type != "FLOAT"):
            continue
        value = getattr(struct, name)
        if isinstance(value, _NAMED):
            values[name] = value.name
        elif isinstance(value, bpy.types.bpy_struct):
            values |= {f"{name}.{path}": item for path, item in properties_of(value, skipped).items()}
        elif prop.type == "COLLECTION":
            values[name] = sorted(getattr(item, "name", "") for item in value)
        else:
            values[name] = np.array(value, float) if prop.type == "FLOAT" else _plain(value)
    return values


def _plain(value):
    return tuple(value) if isinstance(value, bpy.types.bpy_prop_array) else value


def _custom_properties(struct):
    return {
        f"[{key}]": (value, struct.id_properties_ui(key).as_dict())
        for key, value in struct.items()
        if isinstance(value, int | float | str) and key not in struct.bl_rna.properties
    }


def described_rig(name):
    """Returns all that an armature object has of bones, bone collections and pose, by path."""
    obj = bpy.data.objects[name]
    groups = {"bone": obj.data.bones, "pose": obj.pose.bones, "collection": obj.data.collections_all}
    values = {"order": [[bone.name for bone in bones] for bones in (obj.data.bones, obj.pose.bones)]}
    values |= {"pose_position": obj.data.pose_position, "ik_solver": obj.pose.ik_solver}
    for kind, items in groups.items():
        for item in items:
            found = properties_of(item, _DERIVED) | _custom_properties(item)
            colors = getattr(item, "color", None)
            if colors and not colors.is_custom:
                found = {path: value for path, value in found.items() if not path.startswith("color.custom")}
            values |= {f"{kind} {item.name}: {path}": value for path, value in found.items()}
    return values


def differences(first, second, tolerance=0.0):
    """Returns the paths at which two descriptions differ. Only a matrix may be off by the tolerance."""
    found = {path: (first.get(path), second.get(path)) for path in first.keys() ^ second.keys()}
    for path in first.keys() & second.keys():
        old, new = first[path], second[path]
        if isinstance(old, np.ndarray):
            is_same = np.allclose(old, new, rtol=0, atol=tolerance if "matrix" in path else 0)
        else:
            is_same = old == new
        if not is_same:
            found[path] = (old, new)
    return found


def change_everything(struct, random, skipped=frozenset()):
    """Gives each flag, number and choice of a struct another value."""
    for prop in struct.bl_rna.properties:
        name = prop.identifier
        if prop.is_readonly or prop.is_runtime or name in skipped:
            continue
        size = getattr(prop, "array_length", 0)
        if prop.type == "BOOLEAN":
            value = getattr(struct, name)
            setattr(struct, name, [not flag for flag in value] if size else not value)
        elif prop.type == "FLOAT":
            values = np.clip(random.uniform(-0.9, 0.9, size or 1), prop.hard_min, prop.hard_max).tolist()
            setattr(struct, name, values if size else values[0])
        elif prop.type == "INT" and not size:
            setattr(struct, name, getattr(struct, name) + 2)
        elif prop.type == "ENUM" and prop.enum_items and not prop.is_enum_flag:
            setattr(struct, name, prop.enum_items[int(random.integers(len(prop.enum_items)))].identifier)


def add_full_rig():
    """Adds "Rig", whose bones point every way, and in which no setting has its default."""
    random = np.random.default_rng(3)
    rig = add("Rig", bpy.data.armatures.new("Skeleton"))
    widget = cube("Widget")
    bpy.context.scene.collection.objects.unlink(widget)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name, parent in (
        ("Spine", ""),
        ("Arm.R", "Spine"),
        ("Root", ""),
        ("Arm.L", "Spine"),
        ("Hand", "Arm.R"),
    ):
        bone = bones.new(name)
        bone.head, bone.tail, bone.roll = *random.normal(size=(2, 3)), random.uniform(-3, 3)
        bone.parent = bones.get(parent)
    bones["Hand"].use_connect = True
    bones["Root"].head, bones["Root"].tail = (0, 0, 0), (0, -1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")

    fixed = {"matrix", "matrix_basis", "select", "select_head", "select_tail", "use_deform"}
    for bone in rig.pose.bones:
        for struct in (bone.bone, bone):
            change_everything(struct, random, fixed)
            struct["side"] = 0.5
            struct.id_properties_ui("side").update(min=0, max=2, description="Which side")
            struct.color.palette = "CUSTOM"
            change_everything(struct.color.custom, random)
        bone.scale = random.uniform(0.5, 2, 3)
    rig.data.bones["Root"].use_deform = False
    rig.data.bones["Spine"].bbone_custom_handle_end = rig.data.bones["Hand"]
    rig.pose.bones["Hand"].custom_shape = widget
    rig.pose.bones["Hand"].custom_shape_transform = rig.pose.bones["Root"]

    limbs = rig.data.collections.new("Limbs")
    rig.data.collections.new("Empty").is_solo = True
    left = rig.data.collections.new("Left", parent=limbs)
    left.is_visible, left["row"] = False, 2
    for collection, name in ((limbs, "Arm.L"), (limbs, "Arm.R"), (left, "Arm.L")):
        collection.assign(rig.data.bones[name])
    rig.data.use_mirror_x, rig.pose.ik_solver = True, "ITASC"
    rig.pose.ik_param.iterations = 7
    return rig
