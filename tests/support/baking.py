"""Exports with Bake Materials, and opens the file as a reader that knows nothing of Polykeep would."""

import shutil

import bpy
import harness
from material_samples import SAMPLES, new_material

from .addon import addon_disabled
from .g4mf import G4mfFile
from .gltf import Gltf
from .scenes import add_cube, link


def bake(driver, size=32, apply=False, **options):
    """`options` have the names of the G4MF operator."""
    options |= {"bake_materials": True, "bake_size": size}
    prefix = "export_" if isinstance(driver, Gltf) else ""
    named = {prefix + name: value for name, value in options.items()}
    return driver.export(**named, **{driver.apply_option: apply})


def view(driver, file):
    if isinstance(driver, Gltf):
        harness.clear_scene()
        with addon_disabled():
            bpy.ops.import_scene.gltf(filepath=str(file.path))
    else:
        plain = G4mfFile(shutil.copy(file.path, file.path.with_stem("plain")))
        plain.strip_extras()
        driver.load(plain.path)


def names(file, kind):
    """The names of the file's materials or images. G4MF lists its images as textures."""
    items = file.json.get(kind) or (file.json.get("textures", []) if kind == "images" else [])
    return sorted(item["name"].replace("_", " ") if kind == "images" else item["name"] for item in items)


def sample(kind):
    return new_material(kind, SAMPLES[kind])


def copy_of(obj, x, name="Copy"):
    copy = link(name, obj.data)
    copy.location.x = x
    return copy


def uv_maps(name):
    return bpy.data.objects[name].data.uv_layers.keys()


def shown(name):
    return [slot.material.name for slot in bpy.data.objects[name].material_slots]


def scatter(material, count):
    """Geometry Nodes instance a cube that they build, along a line."""
    obj = add_cube("Scatter")
    tree = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    kinds = ("MeshLine", "MeshCube", "SetMaterial", "InstanceOnPoints")
    line, cube, paint, place = (tree.nodes.new(f"GeometryNode{kind}") for kind in kinds)
    line.inputs["Count"].default_value = count
    line.inputs["Offset"].default_value = (1.5, 0, 0.3)
    paint.inputs["Material"].default_value = material
    tree.links.new(cube.outputs[0], paint.inputs[0])
    tree.links.new(line.outputs[0], place.inputs["Points"])
    tree.links.new(paint.outputs[0], place.inputs["Instance"])
    tree.links.new(place.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    obj.modifiers.new("Scatter", "NODES").node_group = tree
