"""Names and types the columns of other programs' files, by their keys and their sizes."""

import re

import numpy as np

from ....mesh import Attribute, AttributeType, Domain, Mesh
from ....mesh.arrays import Array
from ....mesh.model import BUILT_IN, ENCODED_NORMALS, SHARP_EDGE, SHARP_FACE, STRUCTURAL_NAMES, UV_SEAM
from ....storage.json_tree import FormatError, Refused
from ....storage.limits import MAX_UNTYPED_COLUMNS
from ....storage.packing import parse_inline
from ..drawn_layers import FLOAT_TYPES
from ..names import default_layer_name
from .binary import FACE_SMOOTH
from .objects import FACE_MATERIAL
from .tables import SECTIONS, StoredTables

SMOOTH_KEYS = ("_SMOOTH", FACE_SMOOTH)

_CREASE_NAMES = {Domain.VERTEX: "crease_vert", Domain.EDGE: "crease_edge"}
_SHARP_NAMES = {Domain.EDGE: SHARP_EDGE, Domain.FACE: SHARP_FACE}
_BLENDERS_NAMES = {*BUILT_IN, *STRUCTURAL_NAMES, *_CREASE_NAMES.values(), ENCODED_NORMALS, UV_SEAM, "id"}
# On vertices, these repeat what the primitives have.
_DRAWN_KEYS = re.compile(r"POSITION|NORMAL|TANGENT|(JOINTS|WEIGHTS)_[0-9]+")
# OpenSubdiv's sharpness for a crease of 1. Blender squares a crease to get there.
_FULL_SHARPNESS = 10


def read_untyped(tables: StoredTables, losses: list[str]) -> Mesh:
    """The tables' mesh with its columns, still in the file's axes."""
    if sum(map(len, tables.keys.values())) > MAX_UNTYPED_COLUMNS:
        raise Refused(f"it has more than {MAX_UNTYPED_COLUMNS} attributes")
    mesh = tables.mesh
    for domain, keys in tables.keys.items():
        for key in keys if mesh.count(domain) else ():
            if domain is Domain.VERTEX and _DRAWN_KEYS.fullmatch(key):
                continue
            values = _values(tables, domain, key)
            if values is None:
                losses.append(f"{SECTIONS[domain]} attribute {key!r} has no type in Blender and was left out")
            elif not _add_known(mesh, domain, key, values):
                _add_plain(mesh, domain, key, values)
    return mesh


def _values(tables: StoredTables, domain: Domain, key: str) -> Array | None:
    """Shape (elements, components), as flags, integers or floats; None for any other kind."""
    node, count = tables.column(domain, key), tables.mesh.count(domain)
    if isinstance(node.value, list):
        try:
            numbers = parse_inline(node, np.dtype(np.float64)).reshape(count, -1)
        except (FormatError, ValueError):
            return None
        dtype, width = _inline_type(node.value, numbers), numbers.shape[1]
    else:
        size, rest = divmod(len(tables.document.view(node)), count)
        if rest or not size:
            raise node.error(f"must be a view with a value for each of {count} {SECTIONS[domain]}")
        dtype, width = (np.dtype(np.uint8), size) if size % 4 else (np.dtype(np.float32), size // 4)
    if width not in FLOAT_TYPES or (dtype != np.float32 and width > 1):
        return None
    values = tables.values(domain, key, dtype, width).reshape(count, width)
    is_binary_word = dtype == np.float32 and width == 1 and not isinstance(node.value, list)
    return values.view(np.int32) if is_binary_word and _are_integers(values) else values


def _inline_type(values: list[object], numbers: Array) -> np.dtype:
    """By the values and not by their spelling, since 1.0 may be saved as 1."""
    if any(isinstance(value, bool) for value in values) and np.isin(numbers, (0, 1)).all():
        return np.dtype(np.bool_)
    are_whole = numbers.shape[1] == 1 and (np.abs(numbers) < 2**31).all() and (numbers % 1 == 0).all()
    return np.dtype(np.int32 if are_whole and (numbers.astype(np.float32) != numbers).any() else np.float32)


def _are_integers(floats: Array) -> bool:
    """Integers of modest size, taken for floats, are denormal or NaN."""
    numbers = floats.view(np.int32)
    return bool(numbers.any() and ((numbers > -(2**23)) & (numbers < 2**23)).all())


def _add_known(mesh: Mesh, domain: Domain, key: str, values: Array) -> bool:
    """False if the key has no meaning of its own in this domain, or with values like these."""
    word, width = key.lower().removeprefix("_"), values.shape[1]
    layer = re.fullmatch(r"(texcoord|uv|color)(?:_([0-9]{1,2}))?", word)
    on_points = domain in (Domain.VERTEX, Domain.CORNER)
    if layer and on_points and layer[1] != "color" and width == 2:
        uvs = values[mesh.corner_vertices] if domain is Domain.VERTEX else values
        name = default_layer_name("TEXCOORD", int(layer[2] or 0))
        mesh.attributes[name] = Attribute(Domain.CORNER, AttributeType.FLOAT2, uvs)
    elif layer and on_points and layer[1] == "color" and width in (3, 4):
        colors = np.pad(values, ((0, 0), (0, 4 - width)), constant_values=1)
        name = default_layer_name("COLOR", int(layer[2] or 0))
        mesh.attributes[name] = Attribute(domain, AttributeType.FLOAT_COLOR, colors)
    elif word == "normal" and domain is Domain.CORNER and width == 3:
        mesh.custom_normals = values
    elif word == "crease" and domain in _CREASE_NAMES and width == 1:
        creases = np.maximum(values[:, 0].astype(np.float32), 0)
        if (creases > 1).any():
            creases = np.sqrt(np.minimum(creases / _FULL_SHARPNESS, 1))
        mesh.attributes[_CREASE_NAMES[domain]] = Attribute(domain, AttributeType.FLOAT, creases)
    elif word == "smooth" and domain in _SHARP_NAMES and width == 1:
        mesh.attributes[_SHARP_NAMES[domain]] = Attribute(domain, AttributeType.BOOLEAN, values[:, 0] == 0)
    elif key == FACE_MATERIAL and domain is Domain.FACE and width == 1:
        mesh.attributes[key] = Attribute(domain, AttributeType.INT, values[:, 0].astype(np.int32))
    else:
        return False
    return True


def _add_plain(mesh: Mesh, domain: Domain, key: str, values: Array) -> None:
    kinds = {"b": AttributeType.BOOLEAN, "f": FLOAT_TYPES[values.shape[1]]}
    kind = kinds.get(values.dtype.kind, AttributeType.INT)
    # Blender keeps names that start with a full stop for itself.
    is_free = key[:1] not in ("", ".") and key not in {*mesh.attributes, *_BLENDERS_NAMES, FACE_MATERIAL}
    mesh.attributes[key if is_free else f"{SECTIONS[domain]} {key}"] = Attribute(
        domain, kind, (values[:, 0] if kind.width == 1 else values).astype(kind.dtype)
    )
