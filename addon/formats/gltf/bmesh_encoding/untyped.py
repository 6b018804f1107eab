"""Turns the columns of other programs' files into attributes, whose types are guessed from the data."""

import re

import numpy as np

from ....mesh import Attribute, AttributeType, Domain, Mesh
from ....mesh.arrays import Array
from ....mesh.model import BUILT_IN, ENCODED_NORMALS, SHARP_EDGE, SHARP_FACE, STRUCTURAL_NAMES, UV_SEAM
from ....storage.json_tree import FormatError, Refused
from ....storage.limits import MAX_UNTYPED_COLUMNS
from ....storage.packing import from_json_lists
from ..drawn_layers import FLOAT_TYPES
from ..names import default_layer_name
from .binary import FACE_SMOOTH
from .objects import FACE_MATERIAL
from .tables import SECTIONS, StoredTables

SMOOTH_KEYS = ("_SMOOTH", FACE_SMOOTH)

_CREASE_NAMES = {Domain.VERTEX: "crease_vert", Domain.EDGE: "crease_edge"}
_SHARP_NAMES = {Domain.EDGE: SHARP_EDGE, Domain.FACE: SHARP_FACE}
_RESERVED_NAMES = {*BUILT_IN, *STRUCTURAL_NAMES, *_CREASE_NAMES.values(), ENCODED_NORMALS, UV_SEAM, "id"}
# On vertices, these repeat what the primitives have.
_DRAWN_KEYS = re.compile(r"POSITION|NORMAL|TANGENT|(JOINTS|WEIGHTS)_[0-9]+")
# OpenSubdiv's sharpness for a crease of 1. Blender squares a crease to get there.
_FULL_SHARPNESS = 10
_FLOAT_BYTES = 4
_INT32_LIMIT = 2**31
# An integer of smaller magnitude fits into the mantissa of a float32.
_MANTISSA_LIMIT = 2**23


def read_untyped(tables: StoredTables, losses: list[str]) -> Mesh:
    """Adds the columns to the tables' mesh as attributes, and returns that mesh, still in the file's axes."""
    if sum(map(len, tables.keys.values())) > MAX_UNTYPED_COLUMNS:
        raise Refused(f"it has more than {MAX_UNTYPED_COLUMNS} attributes")
    mesh = tables.mesh
    for domain, keys in tables.keys.items():
        if not mesh.count(domain):
            continue
        for key in keys:
            if domain is Domain.VERTEX and _DRAWN_KEYS.fullmatch(key):
                continue
            values = _read_column(tables, domain, key)
            if values is None:
                losses.append(f"{SECTIONS[domain]} attribute {key!r} has no type in Blender and was left out")
            elif not _add_standard_attribute(mesh, domain, key, values):
                _add_generic_attribute(mesh, domain, key, values)
    return mesh


def _read_column(tables: StoredTables, domain: Domain, key: str) -> Array | None:
    """Reads a column as booleans, integers or floats, with shape (elements, components).

    Returns None if Blender has no attribute type for the values.
    """
    node = tables.column(domain, key)
    count = tables.mesh.count(domain)
    is_inline = isinstance(node.value, list)
    if is_inline:
        try:
            numbers = from_json_lists(node, np.dtype(np.float64)).reshape(count, -1)
        except (FormatError, ValueError):
            return None
        dtype = _guess_inline_type(node.value, numbers)
        width = numbers.shape[1]
    else:
        element_bytes, remainder = divmod(len(tables.document.view(node)), count)
        if remainder or not element_bytes:
            raise node.error(f"must be a view with a value for each of {count} {SECTIONS[domain]}")
        dtype = np.dtype(np.uint8 if element_bytes % _FLOAT_BYTES else np.float32)
        width = element_bytes // dtype.itemsize
    if width not in FLOAT_TYPES or (dtype != np.float32 and width > 1):
        return None
    values = tables.values(domain, key, dtype, width).reshape(count, width)
    if not is_inline and dtype == np.float32 and width == 1 and _look_like_integers(values):
        return values.view(np.int32)
    return values


def _guess_inline_type(json_values: list[object], numbers: Array) -> np.dtype:
    """Chooses the type of a JSON column by its values. Their spelling says nothing: 1.0 may be saved as 1."""
    if any(isinstance(value, bool) for value in json_values) and np.isin(numbers, (0, 1)).all():
        return np.dtype(np.bool_)
    fits_int32 = numbers.shape[1] == 1 and (np.abs(numbers) < _INT32_LIMIT).all() and (numbers % 1 == 0).all()
    # Whole numbers become integers only if floats would round them.
    if fits_int32 and (numbers.astype(np.float32) != numbers).any():
        return np.dtype(np.int32)
    return np.dtype(np.float32)


def _look_like_integers(floats: Array) -> bool:
    """Tells whether the bits are those of integers of modest size, which as floats are denormal or NaN."""
    numbers = floats.view(np.int32)
    return bool(numbers.any() and ((numbers > -_MANTISSA_LIMIT) & (numbers < _MANTISSA_LIMIT)).all())


def _add_standard_attribute(mesh: Mesh, domain: Domain, key: str, values: Array) -> bool:
    """Adds a column that holds UVs, colours, normals, creases, smooth flags or materials.

    Returns False, and adds nothing, if the key has no standard meaning for this domain and width.
    """
    word = key.lower().removeprefix("_")
    width = values.shape[1]
    layer = re.fullmatch(r"(?P<semantic>texcoord|uv|color)(?:_(?P<number>[0-9]{1,2}))?", word)
    on_points = domain in (Domain.VERTEX, Domain.CORNER)
    if layer and on_points and layer["semantic"] != "color" and width == 2:
        uvs = values[mesh.corner_vertices] if domain is Domain.VERTEX else values
        name = default_layer_name("TEXCOORD", int(layer["number"] or 0))
        mesh.attributes[name] = Attribute(Domain.CORNER, AttributeType.FLOAT2, uvs)
    elif layer and on_points and layer["semantic"] == "color" and width in (3, 4):
        colors = np.pad(values, ((0, 0), (0, 4 - width)), constant_values=1)
        name = default_layer_name("COLOR", int(layer["number"] or 0))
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


def _add_generic_attribute(mesh: Mesh, domain: Domain, key: str, values: Array) -> None:
    """Adds a column under its key or, if that name is not free, with its table's name in front."""
    if values.dtype.kind == "b":
        data_type = AttributeType.BOOLEAN
    elif values.dtype.kind == "f":
        data_type = FLOAT_TYPES[values.shape[1]]
    else:
        data_type = AttributeType.INT
    if data_type.width == 1:
        values = values[:, 0]
    # Blender keeps names that start with a full stop for itself.
    is_free = key[:1] not in ("", ".") and key not in {*mesh.attributes, *_RESERVED_NAMES, FACE_MATERIAL}
    name = key if is_free else f"{SECTIONS[domain]} {key}"
    mesh.attributes[name] = Attribute(domain, data_type, values.astype(data_type.dtype))
