"""Links go by identity and not by name, and an import sets things in an order that Blender accepts."""

import bpy
import harness
import pytest
from support.scenes import node_material
from support.stacks import add, apply_and_keep, cube, evaluated, modify, node, with_nodes


@pytest.mark.parametrize("pinned", [1, 2, 3])
def test_pinned_modifiers_keep_their_order(either, pinned):
    obj = cube()
    stack = [modify(obj, kind) for kind in ("SUBSURF", "WIREFRAME", "DISPLACE")]
    for modifier in reversed(stack[-pinned:]):
        modifier.use_pin_to_last = True
    before = [(modifier.type, modifier.use_pin_to_last) for modifier in obj.modifiers]
    either.round_trip()
    after = [(modifier.type, modifier.use_pin_to_last) for modifier in bpy.data.objects["Cube"].modifiers]
    assert (after, either.warnings) == (before, [])


@pytest.mark.parametrize("active", ["Source", "Cube", None])
@pytest.mark.parametrize("layers", ["vgroup", "uv"])
def test_data_transfer_keeps_its_layers_whatever_is_active(either, active, layers):
    source, obj = cube("Source"), cube()
    for owner, names in ((source, ["From"]), (obj, ["Other", "To"])):
        for name in names:
            owner.vertex_groups.new(name=name).add(range(8), float(owner == source), "REPLACE")
            owner.data.uv_layers.new(name=f"{name} UV")
    transfer = modify(obj, "DATA_TRANSFER", object=source, use_vert_data=True, use_loop_data=True)
    transfer.data_types_verts, transfer.data_types_loops = {"VGROUP_WEIGHTS"}, {"UV"}
    chosen = ("From", "To") if layers == "vgroup" else ("From UV", "To UV")
    settings = (f"layers_{layers}_select_src", f"layers_{layers}_select_dst")
    for setting, name in zip(settings, chosen, strict=True):
        setattr(transfer, setting, name)
    modify(obj, "DISPLACE", vertex_group="To")
    points = evaluated("Cube")[0]
    bpy.context.view_layer.objects.active = bpy.data.objects.get(active or "")
    either.round_trip()
    obj = bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]
    assert tuple(getattr(obj.modifiers[0], setting) for setting in settings) == chosen
    assert (evaluated("Cube")[0] == pytest.approx(points), either.warnings) == (True, [])


def painted(name, color, pass_index):
    material, shader = node_material("Paint")
    shader.inputs["Base Color"].default_value, material.pass_index = color, pass_index
    obj = cube(name)
    obj.data.materials.append(material)
    with_nodes(obj, lambda tree, start: node(tree, "SetMaterial", start, Material=material))
    return obj


@pytest.mark.parametrize("is_applied", [False, True])
def test_a_linked_and_a_local_material_of_one_name_stay_apart(either, tmp_path, is_applied):
    bpy.data.libraries.write(str(tmp_path / "kit.blend"), {painted("Red", (1, 0, 0, 1), 1)})
    harness.clear_scene()
    with bpy.data.libraries.load(str(tmp_path / "kit.blend"), link=True) as (_, wanted):
        wanted.objects = ["Red"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    painted("Blue", (0, 0, 1, 1), 2)
    either.round_trip(**apply_and_keep(either) if is_applied else {})
    for name, color, pass_index in (("Red", (1, 0, 0), 1), ("Blue", (0, 0, 1), 2)):
        obj = bpy.data.objects[name]
        material = obj.data.materials[0]
        shader = material.node_tree.nodes["Principled BSDF"]
        assert (shader.inputs["Base Color"].default_value[:3], material.pass_index) == (color, pass_index)
        assert obj.modifiers[0].node_group.nodes["Set Material"].inputs["Material"].default_value == material


def test_meshes_keep_their_names_beside_shared_cages(either):
    shared = cube("A").data
    shared.name = "Cylinder"
    for name in "BC":
        add(name, shared)
    cube("D").data.name = "Cylinder.001"
    for obj in bpy.data.objects:
        modify(obj, "SOLIDIFY")
    cube("E").data.name = "Cylinder.002"
    before = {obj.name: obj.data.name for obj in bpy.data.objects}
    either.round_trip(**apply_and_keep(either))
    assert {obj.name: obj.data.name for obj in bpy.data.objects} == before


def test_the_active_slot_is_set_on_the_cage(either):
    obj = cube()
    for name in "ABC":
        obj.data.materials.append(bpy.data.materials.new(name))
    obj.active_material_index = 2
    with_nodes(obj, lambda tree, _: node(tree, "MeshCube"))
    either.round_trip(**apply_and_keep(either))
    assert (bpy.data.objects["Cube"].active_material_index, either.warnings) == (2, [])


def set_speed(value, **options):
    bpy.context.scene["speed"] = value
    bpy.context.scene.id_properties_ui("speed").update(**options)


def test_the_open_scenes_own_property_keeps_its_value_and_range(g4mf):
    cube()
    set_speed(150.0, min=100, max=200, description="theirs")
    path = g4mf.export().path
    set_speed(5.0, min=0, max=10, description="mine")
    before = bpy.context.scene.id_properties_ui("speed").as_dict()
    bpy.ops.import_scene.g4mf(filepath=str(path))
    assert (bpy.context.scene["speed"], bpy.context.scene.id_properties_ui("speed").as_dict()) == (5, before)
