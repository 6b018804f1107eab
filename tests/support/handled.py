"""Builds a scene with every type that has a handler, and reads a file's records for comparison."""

import bpy

from . import curves
from .animation import add_every_modifier, add_tracks, drive
from .scenes import add_armature, new_collection, node_material
from .settings import add_unused_assets, change_settings
from .shaders import with_tree
from .stacks import add, cube, modify, node, with_nodes
from .states import object_state, scene_state


def add_every_handled_type():
    scene = bpy.context.scene
    scene["shot"] = 12
    shelf = new_collection("Shelf", scene.collection)
    shelf.color_tag = "COLOR_02"
    cutter = cube("Cutter", size=0.5, location=(1, 1, 1))
    scene.collection.objects.unlink(cutter)
    shelf.objects.link(cutter)

    rig = add_armature()
    rig.data.display_type = "STICK"
    rig.data.bones[0].color.palette = "THEME03"
    rig.pose.bones[0].lock_location[1] = True
    camera = add("Eye", bpy.data.cameras.new("Lens")).data
    camera.shift_x, camera.dof.focus_object = 0.25, cutter
    add("Lamp", bpy.data.lights.new("Bulb", "SPOT")).data.shadow_soft_size = 2

    obj = cube()
    obj["part"], obj.display_type, obj.data.use_mirror_x = 7, "WIRE", True
    material, shader = node_material("Wax")
    material.pass_index, shader.inputs["Subsurface Weight"].default_value = 2, 0.5
    obj.data.materials.append(material)
    modify(obj, "MULTIRES")
    modify(obj, "BOOLEAN", operand_type="COLLECTION", collection=shelf)
    modify(obj, "BEVEL", profile_type="CUSTOM")
    modify(obj, "HOOK", object=cutter).vertex_indices_set([1])
    modify(obj, "UV_PROJECT").projectors[0].object = cutter
    modify(obj, "DATA_TRANSFER", object=cutter)
    modify(obj, "DISPLACE", texture=_image_texture())
    modify(obj, "LATTICE", object=add("Lattice", bpy.data.lattices.new("Lattice")))
    with_nodes(obj, _nodes)
    modify(cube("Bones", location=(5, 0, 0)), "SKIN")

    text = add("Text", bpy.data.curves.new("Text", "FONT"))
    text.data.body = "i"
    modify(text, "ARRAY")
    bpy.ops.curve.primitive_bezier_curve_add()
    modify(bpy.context.object, "SCREW")


def add_every_source_type(folder):
    """Adds what only the source holds. A font file goes into the folder."""
    for build in (*curves.KINDS, curves.nested_instances, add_tracks, add_every_modifier, add_unused_assets):
        build()
    bpy.data.curves["Sign"].font = bpy.data.fonts.load(str(curves.font_file(folder)))
    bpy.data.cameras["Lens"].background_images.new().image = bpy.data.images["Heights"]
    drive(bpy.data.objects["Sign"], "location", 0, target=bpy.data.objects["Actor"], path="location[1]")
    rig = bpy.data.objects["Rig"]
    rig.data.collections.new("Limbs").assign(rig.data.bones[0])
    rig.constraints.new("ARMATURE").targets.new()
    rig.constraints.new("COPY_ROTATION").target = bpy.data.objects["Actor"]
    rig.constraints.new("ACTION").action = bpy.data.actions["Walk"]
    change_settings()
    for material in bpy.data.materials:
        with_tree(material)  # An importer gives every material a tree, which no script can remove.


def _image_texture():
    texture = bpy.data.textures.new("Heights", "IMAGE")
    texture.image = bpy.data.images.new("Heights", 2, 2)
    texture.use_color_ramp = True
    return texture


def _nodes(tree, start):
    viewer = node(tree, "Viewer")
    if hasattr(viewer, "viewer_items"):
        viewer.viewer_items.new("GEOMETRY", "Shown")
    return node(tree, "SetPosition", start, Offset=node(tree, "ShaderNodeFloatCurve"))


def exported_records(document):
    """Returns the records of a file's objects and datablocks. Links are written as kinds and names."""
    scene = scene_state(document)
    objects = {}
    for item in document["nodes"]:
        extras = object_state(item)
        objects[extras.get("name", item.get("name"))] = extras
    labels = [f"{entry['kind']} {entry.get('name')}" for entry in scene["datablocks"]]
    for name, extras in objects.items():
        if "id" in extras:
            labels[extras["id"]] = f"Object {name}"

    def labelled(value):
        if isinstance(value, list):
            return [labelled(item) for item in value]
        if not isinstance(value, dict):
            return value
        members = {key: labelled(member) for key, member in value.items() if key != "material"}
        if isinstance(value.get("links"), dict):
            members["links"] = {key: labels[index] for key, index in value["links"].items()}
        return members

    records = {"Scene": scene.get("record")}
    for label, entry in zip(labels, scene["datablocks"], strict=True):
        records.setdefault(label, []).append(labelled(entry))
    for name, extras in objects.items():
        bones = {
            bone: [state.get("record"), state.get("poseRecord")]
            for bone, state in extras.get("bones", {}).items()
        }
        records[f"Node {name}"] = labelled([extras.get("record"), extras.get("modifiers"), bones])
    return records
