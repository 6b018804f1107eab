"""Reads materials and textures, and says which mesh layers each one's bindings become."""

from dataclasses import replace
from typing import NamedTuple

from ...scene.materials import Channel, Image, Material, Texture, UvTransform
from ...storage.json_tree import FormatError, JsonNode
from .components import read_color
from .losses import G4mfLoss
from .material_writer import CHANNELS
from .names import own_extras, true_name
from .source import Source

_COLOR_LAYERS = {"baseColor": "Color", "orm": "ORM", "emissive": "Emission", "normal": "Normal"}
_OLD_COLOR_KEYS = {"instances": "perVertex", "perCell": "perCell", "perEdge": "perEdge"}
_OLD_UV_KEYS = {"topology": "topologyTextureMap", "instances": "textureMap"}
# The formats that Blender reads from memory.
_IMAGE_TYPES = {
    f"image/{name}" for name in ("png", "jpeg", "webp", "bmp", "tiff", "x-exr", "x-tga", "vnd.radiance")
}
_WRAPS = ("repeat", "clamp", "mirror")


class Layer(NamedTuple):
    """A binding in a material, and the name that its values get on a mesh."""

    name: str
    is_uv_map: bool
    binding: JsonNode
    old: dict[str, JsonNode]


class MaterialReader:
    def __init__(self, source: Source, overriding: set[int]) -> None:
        """Materials in `overriding` may meet another on one mesh, so their layers get names of their own."""
        self._source = source
        self._overriding = overriding
        self._materials: dict[object, Material] = {}
        self._images: dict[object, Image | None] = {}

    def material(self, reference: JsonNode) -> Material | None:
        if not reference:
            return None
        index = self._source.index_in("materials", reference)
        node = self._source.table("materials")[index]
        extras, name = own_extras(node), true_name(node, f"Material {index}")
        if extras["standsForNone"]:
            return None
        key = (extras["source"].index(), name) if extras["source"] else index
        if key not in self._materials:
            defaults = Material(name)
            self._materials[key] = replace(
                defaults,
                normal_strength=extras["normalStrength"].number(1.0),
                uses_alpha=extras["usesAlpha"].flag(True),
                **{
                    field: self._channel(index, key, getattr(defaults, field))
                    for key, field in CHANNELS.items()
                },  # type: ignore[arg-type]
            )
        return self._materials[key]

    def layers(self, reference: JsonNode) -> list[Layer]:
        if not reference:
            return []
        index = self._source.index_in("materials", reference)
        return [layer for key in CHANNELS for layer in self._channel_layers(index, key) if layer]

    def _channel_layers(self, index: int, key: str) -> tuple[Layer | None, Layer | None]:
        """The colour layer and the UV layer, where the channel has them."""
        channel = self._source.table("materials")[index][key]
        suffix = f" {index}" if index in self._overriding else ""
        old_colors = {kind: channel[name] for kind, name in _OLD_COLOR_KEYS.items()}
        old_uvs = {kind: channel[name] for kind, name in _OLD_UV_KEYS.items()}
        colors = uvs = None
        if channel["elementMap"] or any(old_colors.values()):
            name = own_extras(channel)["color"].text("") or _COLOR_LAYERS[key] + suffix
            colors = Layer(name, False, channel["elementMap"], old_colors)
        if any(old_uvs.values()):
            uvs = Layer(f"UVMap {key}{suffix}", True, channel["textureMap"], old_uvs)
        return colors, uvs

    def _channel(self, index: int, key: str, default: Channel) -> Channel:
        node = self._source.table("materials")[index][key]
        extras, (colors, uvs) = own_extras(node), self._channel_layers(index, key)
        # A factor multiplies the channel's other parts; without those, it is the channel's value.
        factor = [1.0] * len(default.factor) if node["texture"] or colors else list(default.factor)
        given = read_color(node["factor"])[: len(factor)]
        factor[: len(given)] = given
        color = extras["color"].text() if extras["color"] else colors and colors.name
        if not node["texture"]:
            return Channel(tuple(factor), None, color)

        texture = self._source.item("textures", node["texture"])
        image = self._image(texture)
        if image is None:
            placeholder = read_color(texture["placeholder"])
            return Channel(
                tuple(a * b for a, b in zip(factor, [*placeholder, 1, 1, 1, 1], strict=False)), None, color
            )
        wraps = {each.text() for each in texture["sampler"]["wrap"]} or {"repeat"}
        if len(wraps) > 1 or not wraps <= set(_WRAPS):
            self._source.losses.add(G4mfLoss.G4MF_WRAPPING, image.name)
            wraps = {"repeat"}
        transform = None
        # Our own materials go back to the UV map and the transform from which their override was made.
        uses_own_map = extras["uvMap"] and self.is_whole
        if uses_own_map and (moved := extras["uvTransform"]):
            (x, y), (width, height) = moved["offset"].numbers(2), moved["scale"].numbers(2)
            transform = UvTransform((x, y), moved["rotation"].number(), (width, height))
        uv_map = extras["uvMap"].text() if uses_own_map else uvs.name if uvs else ""
        is_pixelated = texture["sampler"]["magFilter"].text("") == "nearest"
        return Channel(tuple(factor), Texture(image, uv_map, transform, is_pixelated, wraps.pop()), color)

    @property
    def is_whole(self) -> bool:
        """Whether the file's meshes have our extras, and so every UV map that our materials name."""
        return own_extras(self._source.root["asset"])["topology"].flag(False)

    def _image(self, texture: JsonNode) -> Image | None:
        """The first of the texture's files that can be read, or None with a warning."""
        source, name = self._source, true_name(texture, "Texture")
        files = [*texture["images"], *(source.item("files", each) for each in texture["files"])]
        key = (name, repr([file.value for file in files]))
        if key in self._images:
            return self._images[key]
        size, image, cause = (
            [each.index() for each in texture["size"]],
            None,
            "it has no image that Blender reads",
        )
        if len(size) != 2:
            files, cause = [], f"it has {len(size)} dimensions"
        for file in (each for each in files if each["mimeType"].text("") in _IMAGE_TYPES):
            try:
                image = Image(name, bytes(self._bytes(file)), file["mimeType"].text(), (size[0], size[1]))
                break
            except FormatError as error:
                cause = str(error)
        if image is None:
            source.losses.add(G4mfLoss.G4MF_TEXTURES, name, cause)
        self._images[key] = image
        return image

    def _bytes(self, file: JsonNode) -> memoryview:
        try:
            return self._source.files.load(file["uri"])
        except FormatError:
            if not file["bufferView"]:
                raise
            return self._source.view(file["bufferView"])
