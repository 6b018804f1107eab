"""Writes materials and textures.

A G4MF material holds its own vertex colours and UV overrides, which fit only one surface. A Blender material
that has either becomes one G4MF material for each surface, all with the same `source` in their extras.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ...scene.materials import Channel, Image, Material, Texture
from ..common.mesh_extras import EXTRAS_KEY
from .target import Target

# This maps the key of each G4MF channel to its field in `Material`.
CHANNEL_FIELDS = {"baseColor": "base_color", "orm": "orm", "normal": "normal", "emissive": "emissive"}

# A face with no material is drawn like this, so this stands in wherever the format needs a material.
_NO_MATERIAL = Material("", base_color=Channel((1, 1, 1, 1), color=""))

# These are the JSON members that bind each channel to a surface, by the channel's key.
_Bindings = dict[str, dict[str, Any]]


class MaterialWriter:
    """Writes each material and texture on first use, and returns its index."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._indices: dict[tuple[Material, str], int] = {}
        self._first_indices: dict[Material, int] = {}
        self._texture_indices: dict[tuple[Image, bool, str], int] = {}

    def index(self, material: Material | None, bind: Callable[[Channel], dict[str, Any]]) -> int | None:
        """Returns the index of the G4MF material for one surface, or None if the surface needs none.

        `bind` returns the JSON members that bind a channel's colours and UVs to that surface.
        """
        drawn = material or _NO_MATERIAL
        bindings = {key: bind(getattr(drawn, field)) for key, field in CHANNEL_FIELDS.items()}
        if material is None and not any(bindings.values()):
            return None
        return self._index_with_bindings(drawn, bindings)

    def any_index(self, material: Material | None = None) -> int:
        """Returns the index of any G4MF material that stands for `material`, or for an empty slot."""
        if material in self._first_indices:
            return self._first_indices[material]
        return self._index_with_bindings(material or _NO_MATERIAL, {key: {} for key in CHANNEL_FIELDS})

    def _index_with_bindings(self, material: Material, bindings: _Bindings) -> int:
        key = (material, repr(bindings))
        if key not in self._indices:
            next_index = len(self._target.tables.get("materials", ()))
            self._first_indices.setdefault(material, next_index)
            self._indices[key] = self._target.append("materials", self._write_material(material, bindings))
        return self._indices[key]

    def _write_material(self, material: Material, bindings: _Bindings) -> dict[str, Any]:
        extras: dict[str, Any]
        if material is _NO_MATERIAL:
            extras = {"standsForNone": True}
        else:
            extras = {"source": self._first_indices[material], "usesAlpha": material.uses_alpha}
        if material.normal_strength != 1:
            extras["normalStrength"] = material.normal_strength
        channels = {}
        for key, field in CHANNEL_FIELDS.items():
            channel = self._write_channel(getattr(material, field), has_factor=key != "normal")
            channel.update(bindings[key])
            if channel:
                channels[key] = channel
        return self._target.named_item(material.name, channels, extras)

    def _write_channel(self, channel: Channel, has_factor: bool) -> dict[str, Any]:
        members: dict[str, Any] = {}
        extras: dict[str, Any] = {}
        if has_factor:
            members["factor"] = list(channel.factor)
        if channel.color is not None:
            extras["color"] = channel.color
        if texture := channel.texture:
            members["texture"] = self._texture_index(texture)
            extras["uvMap"] = texture.uv_map
            if texture.transform:
                extras["uvTransform"] = asdict(texture.transform)
        if extras:
            members["extras"] = {EXTRAS_KEY: extras}
        return members

    def _texture_index(self, texture: Texture) -> int:
        key = (texture.image, texture.is_pixelated, texture.wrap)
        if key not in self._texture_indices:
            self._texture_indices[key] = self._target.append("textures", self._write_texture(texture))
        return self._texture_indices[key]

    def _write_texture(self, texture: Texture) -> dict[str, Any]:
        target = self._target
        image = texture.image
        file = {"bufferView": target.store_bytes(image.data), "mimeType": image.mime_type}
        members: dict[str, Any] = {}
        if target.options.is_old_revision:
            members["images"] = [file]
        else:
            members["files"] = [target.append_unique("files", file)]
        members["placeholder"] = [1, 1, 1, 1]
        members["size"] = list(image.size)
        sampler = {"magFilter": "nearest"} if texture.is_pixelated else {}
        members["sampler"] = sampler | {"wrap": [texture.wrap]}
        return target.named_item(image.name, members)
