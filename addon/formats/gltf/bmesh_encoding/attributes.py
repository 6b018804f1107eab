"""Reads and writes mesh attributes as the extension's columns.

A column is only an array under a key, so a description in the extras gives each attribute's name and type.
"""

import re
from itertools import count
from typing import Any

import numpy as np

from ....mesh import Attribute, AttributeType, Domain, Mesh
from ....mesh.arrays import Array, is_all_zero
from ....mesh.color import bytes_to_linear, linear_to_bytes
from ....mesh.model import ATTRIBUTE_TYPES
from ....storage.json_tree import JsonNode
from ....storage.limits import MAX_STRING_BYTES
from ....storage.packing import Store
from ....storage.patches import read_patched, write_patch
from ...common.space import flip_v, uvs_that_change
from ..storage import loader
from .tables import SECTIONS, Columns, StoredTables

NORMAL_KEY = "_NORMAL"

_CREASES = {("crease_vert", Domain.VERTEX), ("crease_edge", Domain.EDGE)}
_CREASE_KEY = "_CREASE"
# Other readers give these keys a meaning, so no ordinary attribute may take one.
_RESERVED_KEYS = {NORMAL_KEY, _CREASE_KEY, "_SMOOTH"}


def write_attributes(mesh: Mesh, store: Store) -> tuple[Columns, list[dict[str, Any]]]:
    """Returns the columns to write, and a description of each attribute. All-zero values need no column."""
    columns: Columns = {domain: {} for domain in Domain}
    descriptions = []
    for name, attribute in mesh.attributes.items():
        description: dict[str, Any] = {
            "name": name,
            "domain": SECTIONS[attribute.domain],
            "type": attribute.type.name,
        }
        # Other readers count on UV maps and colours being numbered without gaps.
        if attribute.is_uv_map or attribute.is_color or not is_all_zero(attribute.values):
            key = _choose_key(mesh, name, columns[attribute.domain])
            description["key"] = key
            columns[attribute.domain][key] = _stored_values(attribute)
        if attribute.type is AttributeType.STRING:
            description["length"] = attribute.values.shape[1]
        if attribute.is_uv_map:
            # Flipping V rounds UVs that are far from the origin, so a patch keeps their exact values.
            changed = uvs_that_change(attribute.values, attribute.values)
            if changed.any():
                description["exact"] = write_patch(attribute.values, changed, store)
        descriptions.append(description)
    return columns, descriptions


def _choose_key(mesh: Mesh, name: str, taken: dict[str, Array]) -> str:
    """Returns the glTF key for an attribute: a standard one, or else its name in capitals, made unique."""
    attribute = mesh.attributes[name]
    if attribute.is_uv_map:
        return f"TEXCOORD_{mesh.uv_maps.index(name)}"
    if attribute.is_color:
        return f"COLOR_{mesh.colors.index(name)}"
    if (name, attribute.domain) in _CREASES and attribute.type is AttributeType.FLOAT:
        return _CREASE_KEY
    stem = re.sub(r"[^A-Z0-9]+", "_", name.upper()).strip("_")
    stem = f"_{stem}" if stem[:1].isalpha() else f"_ATTRIBUTE_{stem}".rstrip("_")
    keys = (f"{stem}_{number}" if number else stem for number in count())
    return next(key for key in keys if key not in taken and key not in _RESERVED_KEYS)


def _stored_values(attribute: Attribute) -> Array:
    """Returns an attribute's values in glTF's conventions, where V runs downwards and COLOR_n is linear."""
    if attribute.is_uv_map:
        return flip_v(attribute.values)
    if attribute.is_color and attribute.type is AttributeType.BYTE_COLOR:
        return bytes_to_linear(attribute.values)
    return attribute.values


def read_attributes(descriptions: JsonNode, tables: StoredTables) -> dict[str, Attribute]:
    """Reads the attributes that `write_attributes` described, by name."""
    attributes = {}
    for description in descriptions:
        name = description["name"].text()
        if name in attributes:
            raise description["name"].error(f"repeats '{name}'")
        attributes[name] = _read_attribute(description, tables)
    return attributes


def _read_attribute(description: JsonNode, tables: StoredTables) -> Attribute:
    domain = description["domain"].choice({name: domain for domain, name in SECTIONS.items()})
    data_type = description["type"].choice(ATTRIBUTE_TYPES)
    # Only strings have no fixed width.
    width = data_type.width or description["length"].index(below=MAX_STRING_BYTES + 1)
    rows = tables.mesh.count(domain)
    shape = (rows,) if data_type.width == 1 else (rows, width)
    # The domain and the type alone decide whether an attribute is a UV map or a colour.
    blank = Attribute(domain, data_type, np.empty(0))
    if not (description["key"] or blank.is_uv_map or blank.is_color):
        return Attribute(domain, data_type, np.zeros(shape, data_type.dtype))

    key = description["key"].text()
    if blank.is_color and data_type is AttributeType.BYTE_COLOR:
        values = linear_to_bytes(tables.values(domain, key, np.float32, 4))
    else:
        values = tables.values(domain, key, data_type.dtype, width).reshape(shape)
    if blank.is_uv_map:
        values = read_patched(flip_v(values), description["exact"], loader(tables.document))
    return Attribute(domain, data_type, values)
