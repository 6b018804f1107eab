"""Writes shape keys as G4MF's blend shapes, and reads blend shapes back."""

from typing import Any, NamedTuple

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, Floats, Indices
from ...mesh.model import key_offsets
from ...storage.json_tree import JsonNode
from ..common.space import to_file_axes
from .accessors import read_floats, read_indices
from .losses import G4mfLoss
from .source import Source
from .target import Target


class BlendShape(NamedTuple):
    """The vertices that a blend shape moves, and their positions at an amount of 1, in the file's space."""

    indices: Indices
    positions: Array


def write_blend(target: Target, mesh: Mesh) -> tuple[dict[str, Any], dict[int, Floats]]:
    """Writes a blend shape for each shape key after the basis.

    Returns the mesh's `blend` object, and the positions that a reader will get for each key, by its index.
    """
    shapes = []
    amounts = []
    read_back = {}
    for index, key in enumerate(mesh.shape_keys[1:], start=1):
        offsets = key_offsets(mesh, key)
        moved = np.flatnonzero(offsets.any(axis=1))
        position = {
            "indices": target.store_indices(moved),
            "offsets": target.store(to_file_axes(offsets[moved])),
        }
        shapes.append(target.named_item(key.name, {"position": position} if len(moved) else {}))
        amounts.append(key.value if mesh.shape_keys_relative and not key.muted else 0.0)
        read_back[index] = mesh.positions.copy()
        read_back[index][moved] += offsets[moved]
    return {"amounts": amounts, "shapes": shapes}, read_back


def read_blend_shapes(source: Source, blend: JsonNode, vertices: Array) -> list[BlendShape]:
    """Reads the shapes in a mesh's `blend` object, and warns of any that move UVs."""
    shapes = []
    for node in blend["shapes"]:
        shapes.append(_read_positions(source, node["position"], vertices))
        if any(part["textureMap"] or part["topologyTextureMap"] for part in [node, *node["surfaces"]]):
            source.losses.add(G4mfLoss.G4MF_MOVING_UVS, node.path)
    return shapes


def _read_positions(source: Source, position: JsonNode, vertices: Array) -> BlendShape:
    if not position:
        return BlendShape(np.empty(0, np.int32), vertices[:0])
    indices = read_indices(source, position["indices"], len(vertices))
    offsets = read_floats(source, position["offsets"], source.dimension)
    if len(offsets) != len(indices):
        raise position.error(f"must have as many offsets as indices, not {len(offsets)} and {len(indices)}")
    moved = vertices.take(indices, axis=0)
    with np.errstate(over="ignore"):
        moved[:, : source.dimension] += offsets
    return BlendShape(indices, moved)


def read_blend_amounts(amounts: JsonNode, blend: JsonNode) -> list[float]:
    """Returns an amount for each shape in `blend`. All are 0 if `amounts` is absent."""
    count = len(list(blend["shapes"]))
    return amounts.numbers(count) if amounts else [0.0] * count
