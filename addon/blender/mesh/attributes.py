"""Converts attributes between a Blender mesh and the model, and hides how releases of Blender differ."""

from itertools import count
from typing import Any

import bpy
import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh
from ...mesh.arrays import Array
from ...mesh.model import ATTRIBUTE_TYPES, ENCODED_NORMALS, STRUCTURAL_NAMES, UV_SEAM
from ...scene.losses import Losses
from ...storage.names import shortened
from ..access import narrow
from ..losses import BlenderLoss
from .bulk import attribute_data, get_array, set_array

_DOMAINS = {"POINT": Domain.VERTEX, "EDGE": Domain.EDGE, "CORNER": Domain.CORNER, "FACE": Domain.FACE}
_DOMAIN_NAMES = {domain: name for name, domain in _DOMAINS.items()}
# The property that holds an item's value, for the types where it is not called "value".
_MEMBERS = {
    AttributeType.FLOAT2: "vector",
    AttributeType.FLOAT_VECTOR: "vector",
    AttributeType.FLOAT4: "vector",
    AttributeType.FLOAT_COLOR: "color",
}
_DATA_TYPE = narrow(bpy.types.Attribute.bl_rna.properties["data_type"], bpy.types.EnumProperty)
_KNOWN_TYPES = set(_DATA_TYPE.enum_items.keys())

# Geometry Nodes pass anonymous attributes between nodes. Blender itself never saves them.
_ANONYMOUS_PREFIX = ".a_"
_MAX_NAME_BYTES = 67 if bpy.app.version < (5, 2) else None

# The model uses the newest names. This table gives those that differ in the running release.
_BLENDER_NAMES = {UV_SEAM: ".uv_seam"} if bpy.app.version < (4, 4) else {}
_MODEL_NAMES = {blender: model for model, blender in _BLENDER_NAMES.items()}
# Before 5.0, Freestyle marks are a flag on edges and faces instead of an attribute.
# Each has its domain here, and the name of the mesh's collection that holds the flag.
_FREESTYLE_MARKS = (
    {"freestyle_edge": (Domain.EDGE, "edges"), "freestyle_face": (Domain.FACE, "polygons")}
    if bpy.app.version < (5, 0)
    else {}
)


def takes_encoded_normals(model: Mesh) -> bool:
    """Tells whether the model has its custom normals in an encoding that this release of Blender reads."""
    encoded = model.attributes.get(ENCODED_NORMALS)
    if encoded is None:
        return False
    first_release = (4, 4) if encoded.type is AttributeType.INT16_2D else (4, 5)
    return bpy.app.version >= first_release


def read_attributes(mesh: bpy.types.Mesh, losses: Losses) -> dict[str, Attribute]:
    """Returns the mesh's attributes by the model's names, except those that hold its geometry."""
    attributes = {}
    for layer in mesh.attributes:
        name = layer.name
        if name in STRUCTURAL_NAMES or name.startswith(_ANONYMOUS_PREFIX):
            continue
        data_type = ATTRIBUTE_TYPES.get(layer.data_type)
        if data_type is None:
            losses.add(BlenderLoss.UNKNOWN_ATTRIBUTES, mesh.name, name)
        else:
            values = _read_values(layer, data_type)
            attributes[_MODEL_NAMES.get(name, name)] = Attribute(_DOMAINS[layer.domain], data_type, values)
    for name, (domain, elements) in _FREESTYLE_MARKS.items():
        marks = get_array(getattr(mesh, elements), "use_freestyle_mark", bool)
        if marks.any():
            attributes[name] = Attribute(domain, AttributeType.BOOLEAN, marks)
    return attributes


def has_finite_values(layer: bpy.types.Attribute) -> bool:
    """Tells whether an attribute is free of NaN and infinity."""
    data_type = ATTRIBUTE_TYPES.get(layer.data_type)
    if data_type is None or data_type.dtype.kind != "f":
        return True
    return bool(np.isfinite(_read_values(layer, data_type)).all())


def _read_values(layer: bpy.types.Attribute, data_type: AttributeType) -> Array:
    data = attribute_data(layer)
    if data_type is AttributeType.STRING:
        # Blender has no bulk access to strings.
        texts = np.array([item.value for item in data], np.bytes_)
        return texts.view(np.uint8).reshape(len(texts), texts.itemsize)
    if data_type is AttributeType.BYTE_COLOR:
        return np.rint(get_array(data, "color_srgb", np.float32, 4) * 255).astype(np.uint8)
    return get_array(data, _MEMBERS.get(data_type, "value"), data_type.dtype, data_type.width or 1)


def write_attributes(model: Mesh, mesh: bpy.types.Mesh, losses: Losses) -> None:
    """Replaces the mesh's attributes with the model's, except those that hold its geometry."""
    # Blender selects new elements, and adds attributes that say so.
    for name in [name for name in mesh.attributes.keys() if name not in STRUCTURAL_NAMES]:  # noqa: SIM118
        mesh.attributes.remove(mesh.attributes[name])
    for name, attribute in model.attributes.items():
        if name == ENCODED_NORMALS and model.custom_normals is not None and not takes_encoded_normals(model):
            continue
        if _is_freestyle_flag(name, attribute):
            _, elements = _FREESTYLE_MARKS[name]
            set_array(getattr(mesh, elements), "use_freestyle_mark", attribute.values)
        elif attribute.type.name not in _KNOWN_TYPES:
            losses.add(BlenderLoss.NEWER_ATTRIBUTES, model.name, name)
        else:
            blender_name = _BLENDER_NAMES.get(name, name)
            layer = _new_layer(mesh, blender_name, attribute)
            _write_values(layer, attribute)
            if layer.name != blender_name:
                losses.add(BlenderLoss.RENAMED_ATTRIBUTES, model.name, f"{name} to {layer.name}")


def _is_freestyle_flag(name: str, attribute: Attribute) -> bool:
    """Tells whether this release of Blender stores the attribute as a Freestyle flag."""
    if name not in _FREESTYLE_MARKS:
        return False
    domain, _ = _FREESTYLE_MARKS[name]
    return attribute.domain == domain and attribute.type is AttributeType.BOOLEAN


def _new_layer(mesh: bpy.types.Mesh, name: str, attribute: Attribute) -> bpy.types.Attribute:
    """Adds an attribute, under another name if Blender refuses this one.

    Blender refuses a name that is too long, and one that it reserves for another type, such as "id".
    """
    # The stubs want literals, which cannot be derived from the model's enums.
    data_type: Any = attribute.type.name
    domain: Any = _DOMAIN_NAMES[attribute.domain]
    if _MAX_NAME_BYTES and len(name.encode()) > _MAX_NAME_BYTES:
        stem = shortened(name, _MAX_NAME_BYTES - len(".001"))
        candidates = (f"{stem}.{number:03}" for number in count(1))
        name = next(candidate for candidate in candidates if candidate not in mesh.attributes)
    return mesh.attributes.new(name, data_type, domain) or mesh.attributes.new(f"_{name}", data_type, domain)


def _write_values(layer: bpy.types.Attribute, attribute: Attribute) -> None:
    data = attribute_data(layer)
    if attribute.type is AttributeType.STRING:
        for item, text in zip(data, attribute.values, strict=True):
            item.value = text.tobytes().rstrip(b"\0")
    elif attribute.type is AttributeType.BYTE_COLOR:
        set_array(data, "color_srgb", attribute.values / np.float32(255))
    else:
        set_array(data, _MEMBERS.get(attribute.type, "value"), attribute.values)


def read_active_layers(mesh: bpy.types.Mesh, vertex_group: str) -> ActiveLayers:
    """Returns the names of the active UV maps and colour attributes, with the given active vertex group."""
    colors = mesh.color_attributes

    def existing(name: str | None) -> str:
        return name if name and name in colors else ""

    return ActiveLayers(
        uv_map=mesh.uv_layers.active.name if mesh.uv_layers.active else "",
        render_uv_map=next((layer.name for layer in mesh.uv_layers if layer.active_render), ""),
        color=existing(colors.active_color_name),
        render_color=existing(colors.default_color_name),
        vertex_group=vertex_group,
    )


def write_active_layers(active: ActiveLayers, mesh: bpy.types.Mesh) -> None:
    if active.uv_map in mesh.uv_layers:
        mesh.uv_layers.active = mesh.uv_layers[active.uv_map]
    if active.render_uv_map in mesh.uv_layers:
        mesh.uv_layers[active.render_uv_map].active_render = True
    # Only the releases that have this property allow a mesh to have UV maps of which none is active.
    if hasattr(mesh.uv_layers, "active_render"):
        for role, name in (("active", active.uv_map), ("active_render", active.render_uv_map)):
            setattr(mesh.uv_layers, role, mesh.uv_layers.get(name))
    mesh.color_attributes.active_color_name = active.color
    mesh.color_attributes.default_color_name = active.render_color
