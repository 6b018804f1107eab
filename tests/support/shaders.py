"""Builds shaders and images, describes them through Blender's API, and renders them."""

import bpy
import numpy as np

from .scenes import node_material
from .stacks import add, cube, described

_OF_NODES = {"inputs", "outputs", "internal_links", "dimensions", "height", "panel_states", "parent"}
_OF_NODES |= {"paired_output", "enum_definition", "width", "socket_idname", "location", "location_absolute"}
_OF_NODES |= {"color_mapping", "color", "frame_current", "identifier"}
_OF_ITEMS = {"bl_socket_idname", "parent", "identifier", "interface_items", "persistent_uid"}


def with_source(driver, **options):
    return driver.everything | {driver.source_option: True} | options


def shaded_cube(name="Paint", **options):
    """Returns the tree and the Principled BSDF of a new material on a new cube."""
    material, shader = node_material(name)
    obj = cube(name, **options)
    if not obj.data.uv_layers:
        obj.data.uv_layers.new()
    obj.data.materials.append(material)
    return material.node_tree, shader


def with_tree(block):
    if block.node_tree is None:
        block.use_nodes = True
    return block.node_tree


def texture(tree, image, target=None):
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = image
    if target:
        tree.links.new(node.outputs["Color"], target)
    return node


def painted(name, seed=0, is_float=False):
    """An image with unsaved pixels."""
    image = bpy.data.images.new(name, 8, 8, alpha=True, float_buffer=is_float)
    values = np.random.default_rng(seed).random((64, 4), np.float32) * (3 if is_float else 1)
    values[:, 3] = 1
    image.pixels.foreach_set(values.ravel())
    return image


def saved_image(path, seed=0, file_format="PNG"):
    image = painted("", seed, is_float=file_format == "OPEN_EXR")
    image.file_format = file_format
    image.save(filepath=str(path))
    bpy.data.images.remove(image)
    loaded = bpy.data.images.load(str(path))
    if file_format == "OPEN_EXR":
        # Blender 5.2 has marked it as sRGB, and renders such an EXR in another way once that is packed.
        loaded.colorspace_settings.name = "Linear Rec.709"
    return loaded


def describe_tree(tree):
    def end(socket):
        sockets = socket.node.outputs if socket.is_output else socket.node.inputs
        return socket.node.name, list(sockets).index(socket)

    def describe_node(node):
        sockets = [*node.inputs, *(node.outputs if node.type in ("RGB", "VALUE", "NORMAL") else ())]
        values = [
            (described(getattr(socket, "default_value", None)), socket.hide)
            for socket in sockets
            if not (socket.is_unavailable or socket.is_linked or node.type == "REROUTE")
        ]
        group = getattr(node, "node_tree", None)
        place = [round(coordinate) for coordinate in node.location], node.parent and node.parent.name
        return described(node, _OF_NODES), values, place, group and describe_tree(group)

    links = [link for link in tree.links if link.from_socket.enabled and link.to_socket.enabled]
    return {
        "interface": [(described(item, _OF_ITEMS), item.parent.name) for item in tree.interface.items_tree],
        "links": sorted((end(link.to_socket), end(link.from_socket), link.is_muted) for link in links),
    } | {f"node {node.name}": describe_node(node) for node in tree.nodes}


def render(folder, world=None):
    """Renders what is at the origin with Cycles, under a white sky unless a world is given."""
    scene = bpy.context.scene
    camera = add("Render camera", bpy.data.cameras.new("Render camera"), (4, -4, 3))
    camera.rotation_euler = (1.1, 0, 0.785)
    sky = bpy.data.worlds.new("Render sky")
    with_tree(sky).nodes["Background"].inputs["Color"].default_value = (1, 1, 1, 1)
    scene.camera, scene.world, scene.render.engine = camera, world or sky, "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising = 4, False
    scene.render.resolution_x = scene.render.resolution_y = 32
    scene.render.resolution_percentage = 100
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.filepath = str(folder / "render.exr")
    bpy.ops.render.render(write_still=True)
    image = bpy.data.images.load(scene.render.filepath)
    pixels = np.array(image.pixels[:])
    results = [result for result in bpy.data.images if result.type == "RENDER_RESULT"]
    bpy.data.batch_remove([image, camera, camera.data, sky, *results])
    return pixels
