"""Repairs what the stock exporter gathers where it would break the rules of glTF."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ....formats.gltf.storage import accessor_members
from ....formats.gltf.structure import VERTEX_TARGET
from ....mesh.arrays import Array
from . import private
from .primitives import blank_primitive
from .protocols import AssembledDocument, GatheredAccessor, GatheredChannel, GatheredMesh

# Blender reads a missing UV map as (0, 0), and glTF counts V from the other side.
_MISSING_UV = (0, 1)
# A cubic spline stores an in-tangent, a value and an out-tangent for each keyframe.
_SPLINE_ELEMENTS = 3


def repair_texture_coordinates(document: AssembledDocument) -> None:
    """Points at TEXCOORD_0 each texture that reads TEXCOORD_-1, as in 5.2 if its mesh has no UV map."""
    for texture in _texture_infos(document.materials):
        if (texture.tex_coord or 0) < 0:
            texture.tex_coord = None


def add_missing_uvs(gltf_meshes: Iterable[GatheredMesh]) -> None:
    """Gives constant UVs to each textured primitive that has none, since glTF demands them."""
    accessors: dict[int, GatheredAccessor] = {}
    for gltf_mesh in gltf_meshes:
        for primitive in gltf_mesh.primitives:
            if "TEXCOORD_0" in primitive.attributes or not any(_texture_infos(primitive.material)):
                continue
            count = primitive.attributes["POSITION"].count
            if count not in accessors:
                accessors[count] = _vertex_accessor(np.full((count, 2), _MISSING_UV, np.float32))
            primitive.attributes = primitive.attributes | {"TEXCOORD_0": accessors[count]}


def _texture_infos(value: Any) -> Iterator[Any]:
    """Yields each use of a texture in a material or in a list of them, also in their extensions."""
    if hasattr(value, "tex_coord"):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texture_infos(item)
    elif isinstance(value, dict):
        yield from _texture_infos(list(value.values()))
    elif hasattr(value, "extension"):
        yield from _texture_infos(value.extension)
    elif hasattr(value, "extensions"):
        yield from _texture_infos([member for name, member in vars(value).items() if name != "extras"])


def animated_weight_count(channel: GatheredChannel, samplers: list[Any]) -> int:
    """Returns the number of morph targets that a channel of weights has values for."""
    sampler = samplers[channel.sampler]
    elements = _SPLINE_ELEMENTS if sampler.interpolation == "CUBICSPLINE" else 1
    return sampler.output.count // (sampler.input.count * elements)


def morph_target_count(gltf_mesh: GatheredMesh | None) -> int:
    return len(gltf_mesh.primitives[0].targets or ()) if gltf_mesh else 0


def invisible_mesh(name: str, weights: dict[str, float]) -> GatheredMesh:
    """Returns a mesh of one triangle without area, with a morph target for each of the named weights."""
    origin = [0.0] * 3
    positions = _vertex_accessor(np.zeros((3, 3), np.float32), min=origin, max=origin)
    primitive: Any = blank_primitive(None)
    primitive.attributes = {"POSITION": positions}
    primitive.targets = [{"POSITION": positions} for _ in weights]
    extras = {"targetNames": list(weights)}
    return private.Mesh(
        extensions=None, extras=extras, name=name, primitives=[primitive], weights=list(weights.values())
    )


def _vertex_accessor(values: Array, **members: list[float]) -> GatheredAccessor:
    accessor = private.Accessor.from_dict(accessor_members(values) | members)
    accessor.buffer_view = private.ExportData(values.tobytes(), VERTEX_TARGET)
    return accessor
