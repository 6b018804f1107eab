"""Stores the images of the source in buffer views, and the look that each material's nodes gave."""

from functools import partial

from ...scene.materials import Material
from ...scene.model import Scene
from ...scene.records import Datablock
from ...storage.json_tree import JsonNode
from ..common.looks import Look, check_look, materials_with_source, store_look
from ..common.stored_images import ImageFinder, digest, take_image_data
from .material_writer import CHANNEL_FIELDS
from .source import Source
from .target import Target


def write_material_sources(scene: Scene, target: Target) -> None:
    """Completes the scene's state for writing. An image that a texture has too shares its buffer view."""
    states = [scene.state] if scene.state else []
    for entry in materials_with_source(states):
        if material := _material_of(entry, scene):
            store_look(entry, _look(material))
    for data in take_image_data(states).values():
        target.store_bytes(data)


def read_material_sources(scene: Scene, source: Source) -> None:
    """Gives the source's images their bytes, and drops the nodes of the materials that were changed."""
    if scene.state is None or not any(entry.source for entry in scene.state.datablocks):
        return
    for entry in materials_with_source([scene.state]):
        if material := _material_of(entry, scene):
            check_look(entry, _look(material))
    finder = ImageFinder(source.files.bytes_read)
    for index, view in enumerate(source.table("bufferViews")):
        if isinstance(view.value, dict) and isinstance(length := view["byteLength"].value, int | float):
            finder.add_place(int(length), partial(source.read_buffer_view, JsonNode(index, view.path)))
    # Another program may have moved a texture's image into a file of its own.
    for material in filter(None, scene.materials):
        for field in CHANNEL_FIELDS.values():
            if texture := getattr(material, field).texture:
                finder.add_place(len(texture.image.data), partial(bytes, texture.image.data))
    finder.fill([scene.state])


def _material_of(entry: Datablock, scene: Scene) -> Material | None:
    index = entry.material
    return scene.materials[index] if index is not None and 0 <= index < len(scene.materials) else None


def _look(material: Material) -> Look:
    look: Look = {}
    for key, field in CHANNEL_FIELDS.items():
        channel = getattr(material, field)
        look[f"{key}/factor"] = list(channel.factor)
        if texture := channel.texture:
            look[f"{key}/texture"] = [digest(texture.image.data), texture.wrap, texture.is_pixelated]
    return look
