"""Apply Modifiers stores just what the viewport draws."""

import bpy
import pytest
from support.scenes import add_armature, add_geometry_nodes, add_mesh, skin

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]


@pytest.mark.parametrize("copies", [1, 2])
def test_back_to_back_faces_stay(either, copies):
    obj = add_mesh(SQUARE, [(0, 1, 2, 3), (3, 2, 1, 0)])
    if copies > 1:
        obj.modifiers.new("Array", "ARRAY")
    skin(obj, add_armature())
    either.round_trip(**{either.apply_option: True})
    assert (len(bpy.data.objects["Mesh"].data.polygons), either.warnings) == (2 * copies, [])


def test_anonymous_attributes_are_not_stored(either):
    tree, output = add_geometry_nodes(add_mesh(SQUARE, [range(4)]))
    start, extrude, store = map(
        tree.nodes.new, ("NodeGroupInput", "GeometryNodeExtrudeMesh", "GeometryNodeStoreNamedAttribute")
    )
    store.inputs["Name"].default_value = "top"
    tree.links.new(start.outputs[0], extrude.inputs[0])
    tree.links.new(extrude.outputs[0], store.inputs[0])
    tree.links.new(extrude.outputs["Top"], store.inputs["Value"])
    tree.links.new(store.outputs[0], output)
    either.round_trip(**{either.apply_option: True})
    names = bpy.data.objects["Mesh"].data.attributes.keys()
    assert ("top" in names, [name for name in names if name.startswith(".a_")]) == (True, [])
