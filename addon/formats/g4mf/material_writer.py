"""Writes materials and textures.

A G4MF material holds its own vertex colours and UV overrides, which fit only one surface. A Blender
material that has those becomes one G4MF material for each surface, all with the same `source`.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ...scene.materials import Channel, Image, Material, Texture
from ..common.mesh_extras import EXTRAS_KEY
from .target import Target

CHANNELS = {"baseColor": "base_color", "orm": "orm", "normal": "normal", "emissive": "emissive"}

# How a face with no material is drawn, and so what stands in where the format needs one.
_NO_MATERIAL = Material("", base_color=Channel((1, 1, 1, 1), color=""))


class MaterialWriter:
    def __init__(self, target: Target) -> None:
        self._target = target
        self._indices: dict[tuple[Material, str], int] = {}
        self._first_indices: dict[Material, int] = {}
        self._textures: dict[tuple[Image, bool, str], int] = {}

    def index(self, material: Material | None, bind: Callable[[Channel], dict[str, Any]]) -> int | None:
        """`bind` gives the members that tie a channel to the surface that is being written."""
        bindings = {key: bind(getattr(material or _NO_MATERIAL, name)) for key, name in CHANNELS.items()}
        if material is None and not any(bindings.values()):
            return None
        return self._index(material or _NO_MATERIAL, bindings)

    def any_index(self, material: Material | None = None) -> int:
        """Some G4MF material that stands for this one, or for no material at all."""
        if material in self._first_indices:
            return self._first_indices[material]
        return self._index(material or _NO_MATERIAL, {key: {} for key in CHANNELS})

    def _index(self, material: Material, bindings: dict[str, dict[str, Any]]) -> int:
        key = (material, repr(bindings))
        if key not in self._indices:
            target = self._target
            source = self._first_indices.setdefault(material, len(target.tables.get("materials", ())))
            extras: dict[str, Any] = {"source": source, "usesAlpha": material.uses_alpha}
            if material is _NO_MATERIAL:
                extras = {"standsForNone": True}
            if material.normal_strength != 1:
                extras["normalStrength"] = material.normal_strength
            channels = {
                name: self._channel(getattr(material, field), name != "normal") | bindings[name]
                for name, field in CHANNELS.items()
            }
            members = {name: channel for name, channel in channels.items() if channel}
            self._indices[key] = target.append("materials", target.named(material.name, members, extras))
        return self._indices[key]

    def _channel(self, channel: Channel, has_factor: bool) -> dict[str, Any]:
        members: dict[str, Any] = {"factor": list(channel.factor)} if has_factor else {}
        extras: dict[str, Any] = {} if channel.color is None else {"color": channel.color}
        if texture := channel.texture:
            members["texture"] = self._texture(texture)
            extras["uvMap"] = texture.uv_map
            if texture.transform:
                extras["uvTransform"] = asdict(texture.transform)
        return members | ({"extras": {EXTRAS_KEY: extras}} if extras else {})

    def _texture(self, texture: Texture) -> int:
        target, image = self._target, texture.image
        key = (image, texture.is_pixelated, texture.wrap)
        if key not in self._textures:
            file = {"bufferView": target.view(image.data), "mimeType": image.mime_type}
            members: dict[str, Any] = (
                {"images": [file]} if target.options.is_old else {"files": [target.share("files", file)]}
            )
            members |= {"placeholder": [1, 1, 1, 1], "size": list(image.size)}
            sampler = {"magFilter": "nearest"} if texture.is_pixelated else {}
            members["sampler"] = sampler | {"wrap": [texture.wrap]}
            self._textures[key] = target.append("textures", target.named(image.name, members))
        return self._textures[key]
