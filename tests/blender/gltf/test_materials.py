"""Slots come back, and materials go on reading the layers that they read before."""

import bpy
import pytest
from support.scenes import add_cube, add_materials, add_mesh, add_uv_map, node_material


def add_texture(material, target, uv_map=None, image=None):
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = image or bpy.data.images.new("Image", 2, 2)
    tree.links.new(texture.outputs["Color"], target)
    if uv_map:
        source = tree.nodes.new("ShaderNodeUVMap")
        source.uv_map = uv_map
        tree.links.new(source.outputs["UV"], texture.inputs["Vector"])


def add_mapped_cube(name, material, uv_maps, rendered):
    mesh = add_cube(name).data
    for uv_map in uv_maps:
        add_uv_map(mesh, uv_map)
    mesh.uv_layers[rendered].active_render = True
    mesh.materials.append(material)


def uv_map_in_use(mesh):
    (texture,) = (node for node in mesh.materials[0].node_tree.nodes if node.type == "TEX_IMAGE")
    links = texture.inputs["Vector"].links
    named = links[0].from_node.uv_map if links else ""
    return named or next(layer.name for layer in mesh.uv_layers if layer.active_render)


def test_empty_unused_and_repeated_slots(gltf):
    mesh = add_cube().data
    add_materials(mesh, "Unused", None, "Used", "Used", None)
    bpy.data.materials["Unused"].use_backface_culling = True
    mesh.polygons.foreach_set("material_index", [3, 2, 1, 3, 2, 1])
    gltf.round_trip()
    mesh = bpy.data.meshes["Cube"]
    assert [material and material.name for material in mesh.materials] == [
        "Unused",
        None,
        "Used",
        "Used",
        None,
    ]
    assert [face.material_index for face in mesh.polygons] == [3, 2, 1, 3, 2, 1]
    assert (mesh.materials[0].use_backface_culling, len(bpy.data.materials), gltf.warnings) == (True, 2, [])


@pytest.mark.parametrize(("named", "expected"), [(None, ["B", "B"]), ("A", ["A", "A"]), ("C", ["C", "C"])])
def test_textures_read_the_same_uv_map_on_each_mesh(gltf, named, expected):
    material, shader = node_material("Shared")
    add_texture(material, shader.inputs["Base Color"], named)
    add_mapped_cube("First", material, "ABC", rendered="B")
    add_mapped_cube("Second", material, "BCA", rendered="B")
    gltf.round_trip()
    assert [uv_map_in_use(mesh) for mesh in bpy.data.meshes] == expected
    assert bpy.data.materials.keys() == ["Shared"]


@pytest.mark.parametrize("layer", [None, "", "Dirt"])
def test_colors_tint_only_the_materials_that_they_tinted(gltf, layer):
    mesh = add_cube().data
    for name in ("Paint", "Dirt"):
        mesh.color_attributes.new(name, "BYTE_COLOR", "CORNER")
    mesh.color_attributes.default_color_name = "Paint"
    material, shader = node_material("Material")
    mesh.materials.append(material)
    if layer is not None:
        source = material.node_tree.nodes.new("ShaderNodeVertexColor")
        source.layer_name = layer
        material.node_tree.links.new(source.outputs["Color"], shader.inputs["Base Color"])
    gltf.round_trip()
    nodes = bpy.data.meshes["Cube"].materials[0].node_tree.nodes
    layers = [node.layer_name or "Paint" for node in nodes if node.type == "VERTEX_COLOR"]
    layers += [node.attribute_name for node in nodes if node.type == "ATTRIBUTE"]
    assert layers == ([] if layer is None else [layer or "Paint"])


def test_material_with_a_missing_node_group(gltf):
    material, _ = node_material("Linked")
    group = bpy.data.node_groups.new("Library group", "ShaderNodeTree")
    group.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
    library = gltf.folder / "library.blend"
    bpy.data.libraries.write(str(library), {group})
    bpy.data.node_groups.remove(group)
    with bpy.data.libraries.load(str(library), link=True) as (_, linked):
        linked.node_groups = ["Library group"]
    tree = material.node_tree
    node = tree.nodes.new("ShaderNodeGroup")
    node.node_tree = linked.node_groups[0]
    tree.links.new(node.outputs[0], tree.nodes["Material Output"].inputs[0])
    add_cube().data.materials.append(material)
    bpy.ops.wm.save_as_mainfile(filepath=str(gltf.folder / "scene.blend"))
    library.unlink()
    bpy.ops.wm.revert_mainfile()

    file = gltf.export()
    assert gltf.warnings == [
        "Materials use node groups that are missing, and were exported without them: Linked",
        "Some parts of materials cannot be exported: Linked (a shader other than a Principled BSDF)",
    ]
    (link,) = bpy.data.materials["Linked"].node_tree.links
    assert (link.from_node.type, link.to_socket.name) == ("GROUP", "Surface")
    gltf.load(file.path)
    assert bpy.data.meshes["Cube"].materials.keys() == ["Linked"]


def test_udim_tiles_keep_the_mesh_and_warn_about_the_material(gltf):
    for tile in (1001, 1002):
        image = bpy.data.images.new("Tile", 2, 2)
        image.filepath_raw, image.file_format = str(gltf.folder / f"skin.{tile}.png"), "PNG"
        image.save()
    bpy.ops.image.open(filepath=str(gltf.folder / "skin.1001.png"), use_udim_detecting=True)
    material, shader = node_material("Skin")
    add_texture(
        material,
        shader.inputs["Base Color"],
        image=next(image for image in bpy.data.images if image.source == "TILED"),
    )
    square = [(0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9)]
    points = [(u + shift, v, 0) for shift in (1, 0) for u, v in square]
    mesh = add_mesh(points, [range(4), range(4, 8)]).data
    mesh.uv_layers.new().uv.foreach_set("vector", [value for point in points for value in point[:2]])
    mesh.materials.append(material)
    file = gltf.round_trip()
    assert len(file.primitives()) == 2
    assert "FB_ngon_encoding" not in file.json["extensionsUsed"]
    assert gltf.warnings == [
        "UDIM materials will have only their first tile when they are imported again: Skin"
    ]
    assert bpy.data.meshes["Mesh"].uv_layers[0].uv[0].vector.x == pytest.approx(1.1)


def test_material_variants_stay_on_their_slot(gltf):
    mesh = add_cube().data
    add_materials(mesh, "Unused", "Plain", "Varied")
    mesh.polygons.foreach_set("material_index", [1, 2] * 3)
    file = gltf.export()
    file.json["extensionsUsed"].append("KHR_materials_variants")
    file.json["extensions"] = {"KHR_materials_variants": {"variants": [{"name": "Night"}]}}
    file.json["materials"].append({"name": "Dark"})
    mapping = {"material": len(file.json["materials"]) - 1, "variants": [0]}
    file.primitives()[1]["extensions"]["KHR_materials_variants"] = {"mappings": [mapping]}
    file.save()
    try:
        gltf.load(file.path)
        mesh = bpy.data.meshes["Cube"]
        assert mesh.materials.keys() == ["Unused", "Plain", "Varied"]
        assert [
            (variant.material_slot_index, variant.material.name) for variant in mesh.gltf2_variant_mesh_data
        ] == [(2, "Dark")]
    finally:
        bpy.context.preferences.addons["io_scene_gltf2"].preferences.KHR_materials_variants_ui = False
