"""Reads the look of a glTF material, in a form that does not depend on which program wrote the file."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...storage.json_tree import FormatError, JsonNode
from ...storage.uris import Files
from ..common.looks import Look, are_close
from ..common.stored_images import ImageFinder
from .storage import Document

# Blender's exporter drops these where they have no effect, which it does after the last of its hooks.
OPTIONAL_EXTENSIONS = tuple(
    f"extensions/KHR_materials_{name}/" for name in ("ior", "volume", "dispersion", "iridescence")
)
_UNSIGNED_BYTE = 5121
_NEAREST = 9728
_REPEAT = 10497
# A program may write or omit a member that has its default. These are those of glTF and its extensions.
_DEFAULTS: dict[str, list[Any]] = {
    **{name: [1] for name in ("metallicFactor", "roughnessFactor", "strength", "specularFactor")},
    **{name: [0] for name in ("texCoord", "rotation", "transmissionFactor", "thicknessFactor", "dispersion")},
    **{name: [0] for name in ("clearcoatFactor", "clearcoatRoughnessFactor", "sheenRoughnessFactor")},
    **{name: [0] for name in ("anisotropyStrength", "anisotropyRotation", "iridescenceFactor")},
    **{name: [[0, 0, 0]] for name in ("emissiveFactor", "sheenColorFactor")},
    **{name: [[1, 1, 1]] for name in ("specularColorFactor", "attenuationColor")},
    "baseColorFactor": [[1, 1, 1, 1]],
    "alphaMode": ["OPAQUE"],
    "alphaCutoff": [0.5],
    "doubleSided": [False],
    "emissiveStrength": [1],
    "ior": [1.5],
    "iridescenceIor": [1.3],
    "iridescenceThicknessMinimum": [100],
    "iridescenceThicknessMaximum": [400],
    "offset": [[0, 0]],
    # A normal map has one number of this name, and a texture transform has two.
    "scale": [1, [1, 1]],
}


class LookReader:
    """Reads the looks of one file's materials."""

    def __init__(self, root: JsonNode, image_digest: Callable[[int], str]) -> None:
        """`image_digest` returns the hash of the image at an index."""
        self._materials, self._textures, self._samplers = (
            list(root[table]) for table in ("materials", "textures", "samplers")
        )
        self._image_digest = image_digest

    def look(self, index: int) -> Look:
        look: Look = {}
        try:
            self._add_members(look, self._materials[index], "")
        except FormatError as error:
            return {"fault": str(error)}
        return look

    def _add_members(self, look: Look, node: JsonNode, prefix: str) -> None:
        for key, member in node.members().items():
            # Programs drop the extensions of vendors that they do not know.
            is_foreign = prefix.endswith("extensions/") and not key.startswith("KHR_")
            if not member or is_foreign or key in ("name", "extras"):
                continue
            if key == "KHR_materials_unlit":
                look[prefix + key] = True
            elif key == "index":
                self._add_texture(look, self._textures[member.index(below=len(self._textures))], prefix)
            elif isinstance(member.value, dict):
                self._add_members(look, member, f"{prefix}{key}/")
            elif not any(are_close(member.value, default) for default in _DEFAULTS.get(key, ())):
                look[prefix + key] = member.value

    def _add_texture(self, look: Look, texture: JsonNode, prefix: str) -> None:
        holders = (texture, *texture["extensions"].members().values())
        images = [self._image_digest(holder["source"].index()) for holder in holders if holder["source"]]
        look[f"{prefix}images"] = sorted(images)
        if not texture["sampler"]:
            return
        sampler = self._samplers[texture["sampler"].index(below=len(self._samplers))]
        for key in ("wrapS", "wrapT"):
            if sampler[key].index(default=_REPEAT) != _REPEAT:
                look[prefix + key] = sampler[key].index()
        if sampler["magFilter"].value == _NEAREST:
            look[f"{prefix}magFilter"] = _NEAREST


def find_images(root: JsonNode, document: Document, files: Files) -> tuple[ImageFinder, dict[int, str]]:
    """Returns a finder for the source's images, and the hash of each of the file's own images by index."""
    finder = ImageFinder(document.stored_bytes())
    for accessor in root["accessors"]:
        if accessor["componentType"].value == _UNSIGNED_BYTE and accessor["type"].value == "SCALAR":
            finder.add_place(accessor["count"].index(), partial(_accessor_bytes, accessor, document))
    digests = {}
    for index, image in enumerate(root["images"]):
        if image["uri"]:
            digests[index] = finder.read(partial(_load_file, image["uri"], files, finder))
        else:
            digests[index] = finder.read(partial(document.view, image["bufferView"]))
    return finder, digests


def _load_file(uri: JsonNode, files: Files, finder: ImageFinder) -> memoryview:
    before = files.bytes_read
    data = files.load(uri)
    finder.allow_for(files.bytes_read - before)
    return data


def _accessor_bytes(accessor: JsonNode, document: Document) -> memoryview:
    start = accessor["byteOffset"].index(default=0)
    return document.view(accessor["bufferView"])[start : start + accessor["count"].index()]
