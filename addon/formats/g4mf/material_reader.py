"""Reads materials and textures, and names the mesh layers that a material's bindings become."""

from dataclasses import replace
from typing import NamedTuple

from ...scene.materials import Channel, Image, Material, Texture, UvTransform
from ...storage.json_tree import FormatError, JsonNode
from .binding_elements import PER_EDGE, PER_FACE_CORNER, PER_SIMPLEX, PER_SIMPLEX_CORNER
from .binding_reader import OldAccessors
from .components import read_color
from .losses import G4mfLoss
from .material_writer import CHANNEL_FIELDS
from .names import original_name, polykeep_extras
from .source import Source

_COLOR_LAYER_NAMES = {"baseColor": "Color", "orm": "ORM", "emissive": "Emission", "normal": "Normal"}
# In the 2025-09 revision, a channel has its colours and UVs under these keys.
_OLD_COLOR_KEYS = {PER_SIMPLEX_CORNER: "perVertex", PER_SIMPLEX: "perCell", PER_EDGE: "perEdge"}
_OLD_UV_KEYS = {PER_FACE_CORNER: "topologyTextureMap", PER_SIMPLEX_CORNER: "textureMap"}
# Blender can load images of these types from memory.
_IMAGE_TYPES = {
    f"image/{name}" for name in ("png", "jpeg", "webp", "bmp", "tiff", "x-exr", "x-tga", "vnd.radiance")
}
_WRAP_MODES = {"repeat", "clamp", "mirror"}


class Layer(NamedTuple):
    """A binding of colours or UVs, and the name of the attribute that its values become on a mesh."""

    name: str
    is_uv_map: bool
    binding: JsonNode
    old_accessors: OldAccessors


class MaterialReader:
    """Reads each material and image of a file once, on first use."""

    def __init__(self, source: Source, override_materials: set[int]) -> None:
        """`override_materials` has the indices of the materials that mesh instances use as overrides.

        An override may share a surface with another material, so its layers get names of their own.
        """
        self._source = source
        self._override_materials = override_materials
        self._materials: dict[int | tuple[int, str], Material] = {}
        self._images: dict[tuple[str, str], Image | None] = {}

    def read(self, reference: JsonNode) -> Material | None:
        """Returns the material, or None if the reference is absent or stands for an empty slot."""
        if not reference:
            return None
        index = self._source.index_in("materials", reference)
        node = self._source.table("materials")[index]
        extras = polykeep_extras(node)
        name = original_name(node, f"Material {index}")
        if extras["standsForNone"]:
            return None
        # The G4MF materials that came from one Blender material become one material again.
        key = (extras["source"].index(), name) if extras["source"] else index
        if key not in self._materials:
            self._materials[key] = self._read_material(index, name, extras)
        return self._materials[key]

    def layers(self, reference: JsonNode) -> list[Layer]:
        """Returns the colour attributes and UV maps that a material binds to its surface."""
        if not reference:
            return []
        index = self._source.index_in("materials", reference)
        return [layer for key in CHANNEL_FIELDS for layer in self._channel_layers(index, key) if layer]

    def _read_material(self, index: int, name: str, extras: JsonNode) -> Material:
        defaults = Material(name)
        return replace(
            defaults,
            normal_strength=extras["normalStrength"].number(1.0),
            uses_alpha=extras["usesAlpha"].flag(True),
            base_color=self._read_channel(index, "baseColor", defaults.base_color),
            orm=self._read_channel(index, "orm", defaults.orm),
            normal=self._read_channel(index, "normal", defaults.normal),
            emissive=self._read_channel(index, "emissive", defaults.emissive),
        )

    def _channel_layers(self, index: int, key: str) -> tuple[Layer | None, Layer | None]:
        """Returns the colour layer and the UV layer of one channel of a material. Either may be None."""
        channel = self._source.table("materials")[index][key]
        suffix = f" {index}" if index in self._override_materials else ""
        old_colors = {kind: channel[old_key] for kind, old_key in _OLD_COLOR_KEYS.items()}
        old_uvs = {kind: channel[old_key] for kind, old_key in _OLD_UV_KEYS.items()}
        color_layer = uv_layer = None
        if channel["elementMap"] or any(old_colors.values()):
            name = polykeep_extras(channel)["color"].text("") or _COLOR_LAYER_NAMES[key] + suffix
            color_layer = Layer(name, False, channel["elementMap"], old_colors)
        # Both revisions use the key "textureMap", so this also finds a binding of the current one.
        if any(old_uvs.values()):
            uv_layer = Layer(f"UVMap {key}{suffix}", True, channel["textureMap"], old_uvs)
        return color_layer, uv_layer

    def _read_channel(self, index: int, key: str, default: Channel) -> Channel:
        node = self._source.table("materials")[index][key]
        extras = polykeep_extras(node)
        color_layer, uv_layer = self._channel_layers(index, key)
        # A factor multiplies the channel's texture and colours. Without those, it is the channel's value.
        factor = [1.0] * len(default.factor) if node["texture"] or color_layer else list(default.factor)
        stored_factor = read_color(node["factor"])[: len(factor)]
        factor[: len(stored_factor)] = stored_factor
        color_name = color_layer.name if color_layer else None
        if extras["color"]:
            color_name = extras["color"].text()
        if not node["texture"]:
            return Channel(tuple(factor), None, color_name)

        texture = self._source.item("textures", node["texture"])
        image = self._image(texture)
        if image is None:
            for component, value in enumerate(read_color(texture["placeholder"])[: len(factor)]):
                factor[component] *= value
            return Channel(tuple(factor), None, color_name)
        wrap = self._read_wrap_mode(texture["sampler"], image)
        uv_map, transform = self._read_mapping(extras, uv_layer)
        is_pixelated = texture["sampler"]["magFilter"].text("") == "nearest"
        return Channel(tuple(factor), Texture(image, uv_map, transform, is_pixelated, wrap), color_name)

    def _read_wrap_mode(self, sampler: JsonNode, image: Image) -> str:
        """Returns the wrap mode that all axes share. Mixed or unknown modes repeat, with a warning."""
        modes = {mode.text() for mode in sampler["wrap"]} or {"repeat"}
        if len(modes) > 1 or not modes <= _WRAP_MODES:
            self._source.losses.add(G4mfLoss.G4MF_WRAPPING, image.name)
            return "repeat"
        return modes.pop()

    def _read_mapping(self, extras: JsonNode, uv_layer: Layer | None) -> tuple[str, UvTransform | None]:
        """Returns the name of the UV map that a channel's texture uses, and the transform of those UVs."""
        if not (extras["uvMap"] and self._has_whole_meshes()):
            return (uv_layer.name if uv_layer else ""), None
        # Polykeep's own materials go back to the UV map and transform that their UV override was made from.
        transform = _read_uv_transform(extras["uvTransform"]) if extras["uvTransform"] else None
        return extras["uvMap"].text(), transform

    def _has_whole_meshes(self) -> bool:
        """Returns whether the meshes have Polykeep's extras, and so every UV map that the materials name."""
        return polykeep_extras(self._source.root["asset"])["topology"].flag(False)

    def _image(self, texture: JsonNode) -> Image | None:
        """Returns the texture's image. Textures that have the same name and files share one."""
        name = original_name(texture, "Texture")
        files = [*texture["images"], *(self._source.item("files", file) for file in texture["files"])]
        key = (name, repr([file.value for file in files]))
        if key not in self._images:
            size = [length.index() for length in texture["size"]]
            self._images[key] = self._load_image(name, files, size)
        return self._images[key]

    def _load_image(self, name: str, files: list[JsonNode], size: list[int]) -> Image | None:
        """Returns an image from the first of `files` that can be read, or None with a warning."""
        if len(size) != 2:
            self._source.losses.add(G4mfLoss.G4MF_TEXTURES, name, f"it has {len(size)} dimensions")
            return None
        cause = "it has no image that Blender reads"
        for file in files:
            mime_type = file["mimeType"].text("")
            if mime_type in _IMAGE_TYPES:
                try:
                    return Image(name, bytes(self._file_bytes(file)), mime_type, (size[0], size[1]))
                except FormatError as error:
                    cause = str(error)
        self._source.losses.add(G4mfLoss.G4MF_TEXTURES, name, cause)
        return None

    def _file_bytes(self, file: JsonNode) -> memoryview:
        """Returns a file's bytes from its URI, or from its buffer view if the URI cannot be read."""
        try:
            return self._source.files.load(file["uri"])
        except FormatError:
            if not file["bufferView"]:
                raise
            return self._source.read_buffer_view(file["bufferView"])


def _read_uv_transform(node: JsonNode) -> UvTransform:
    offset_u, offset_v = node["offset"].numbers(2)
    scale_u, scale_v = node["scale"].numbers(2)
    return UvTransform((offset_u, offset_v), node["rotation"].number(), (scale_u, scale_v))
