"""Builds a small scene that is full of the mesh data that plain glTF loses."""

from pathlib import Path

import bpy
import harness

from polykeep.blender.access import active_scene, mesh_of, narrow, present
from polykeep.blender.mesh.bulk import attribute_data


def save_example_scene(path: Path) -> None:
    with harness.reported_warnings():
        harness.clear_scene()
        build_example_scene()
        bpy.ops.wm.save_as_mainfile(filepath=str(path))


def build_example_scene() -> None:
    _add_creased_crate()
    _add_bracket()
    _add_monkey_with_shape_key()
    _add_mesh("Wire", [(0, 3, 0), (1, 3, 1), (2, 3, 0), (3, 3, 1)], edges=[(0, 1), (1, 2)], faces=[])


def _add_mesh(name: str, vertices: list[tuple], edges: list[tuple], faces: list[tuple]) -> bpy.types.Object:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(vertices, edges, faces)
    obj = bpy.data.objects.new(name, mesh)
    active_scene().collection.objects.link(obj)
    return obj


def _add_creased_crate() -> None:
    bpy.ops.mesh.primitive_cube_add(location=(-3, 0, 0))
    crate = present(bpy.context.object)
    mesh = mesh_of(crate)
    crate.name = mesh.name = "Crate"
    for name in ("Wood", "Lid"):
        mesh.materials.append(bpy.data.materials.new(name))
    mesh.polygons[5].material_index = 1
    edge_creases = attribute_data(mesh.attributes.new("crease_edge", "FLOAT", "EDGE"))
    for edge in mesh.edges:
        if all(mesh.vertices[index].co.z > 0 for index in edge.vertices):
            edge.use_seam = True
            edge_creases[edge.index].value = 0.5
    attribute_data(mesh.attributes.new("crease_vert", "FLOAT", "POINT"))[0].value = 0.75
    narrow(crate.modifiers.new("Subdivision", "SUBSURF"), bpy.types.SubsurfModifier).levels = 2


def _add_bracket() -> None:
    outline = [(0, 0), (2, 0), (2, 0.5), (0.5, 0.5), (0.5, 2), (0, 2)]
    count = len(outline)
    vertices = [(x, y, z) for z in (0, 0.5) for x, y in outline]
    caps = [tuple(reversed(range(count))), tuple(range(count, 2 * count))]
    walls = [(i, (i + 1) % count, count + (i + 1) % count, count + i) for i in range(count)]
    mesh = mesh_of(_add_mesh("Bracket", vertices, edges=[], faces=caps + walls))
    mesh.shade_smooth()
    mesh.set_sharp_from_angle(angle=0.5)
    attribute_data(mesh.attributes.new("bevel_weight_edge", "FLOAT", "EDGE"))[3].value = 1
    attribute_data(mesh.attributes.new("part", "INT", "FACE"))[1].value = 7


def _add_monkey_with_shape_key() -> None:
    bpy.ops.mesh.primitive_monkey_add(location=(4, 0, 0))
    monkey = present(bpy.context.object)
    mesh = mesh_of(monkey)
    mesh.shade_smooth()
    mesh.normals_split_custom_set_from_vertices([list(vertex.co.normalized()[:]) for vertex in mesh.vertices])
    colors = mesh.color_attributes.new("Tint", "FLOAT_COLOR", "POINT")
    mesh.color_attributes.active_color = colors
    mesh.color_attributes.render_color_index = 0
    for vertex, item in zip(mesh.vertices, attribute_data(colors), strict=True):
        item.color = (abs(vertex.co.x) / 2, abs(vertex.co.y), abs(vertex.co.z), 1)
    ears = [vertex.index for vertex in mesh.vertices if abs(vertex.co.x) > 0.9]
    monkey.vertex_groups.new(name="Ears").add(ears, 0.75, "REPLACE")
    monkey.shape_key_add(name="Basis")
    wide = monkey.shape_key_add(name="Wide")
    wide.vertex_group = "Ears"
    wide.value = 0.5
    for point in wide.points:
        point.co.x *= 1.3
