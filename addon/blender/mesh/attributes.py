"""A Blender mesh's attributes to the model's and back, hiding how releases differ."""

from itertools import count
from typing import Any

import bpy
import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh
from ...mesh.arrays import Array
from ...mesh.model import ATTRIBUTE_TYPES, ENCODED_NORMALS, STRUCTURAL_NAMES, UV_SEAM
from ...scene.losses import Losses
from ...storage.names import shortened
from ..losses import BlenderLoss
from .bulk import get_array, set_array

_DOMAINS = {"POINT": Domain.VERTEX, "EDGE": Domain.EDGE, "CORNER": Domain.CORNER, "FACE": Domain.FACE}
_DOMAIN_NAMES = {domain: name for name, domain in _DOMAINS.items()}
_MEMBERS = {
    AttributeType.FLOAT2: "vector",
    AttributeType.FLOAT_VECTOR: "vector",
    AttributeType.FLOAT4: "vector",
    AttributeType.FLOAT_COLOR: "color",
}
_KNOWN_TYPES = set(bpy.types.Attribute.bl_rna.properties["data_type"].enum_items.keys())  # type: ignore[attr-defined]

# Geometry Nodes pass such layers between nodes. Blender itself never saves them.
_ANONYMOUS = ".a_"
_MAX_NAME_BYTES = 67 if bpy.app.version < (5, 2) else None

# The model uses the newest names. Blender's, where this release has others:
_BLENDER_NAMES = {UV_SEAM: ".uv_seam"} if bpy.app.version < (4, 4) else {}
_MODEL_NAMES = {blender: model for model, blender in _BLENDER_NAMES.items()}
# Before 5.0, Freestyle marks are a flag on edges and faces instead of an attribute.
_FREESTYLE_MARKS = (
    {"freestyle_edge": (Domain.EDGE, "edges"), "freestyle_face": (Domain.FACE, "polygons")}
    if bpy.app.version < (5, 0)
    else {}
)


def takes_encoded_normals(model: Mesh) -> bool:
    """Whether the model has Blender's own encoding of its custom normals, in a form this release reads."""
    encoded = model.attributes.get(ENCODED_NORMALS)
    if encoded is None:
        return False
    return bpy.app.version >= ((4, 4) if encoded.type is AttributeType.INT16_2D else (4, 5))


def read_attributes(mesh: bpy.types.Mesh, losses: Losses) -> dict[str, Attribute]:
    attributes = {}
    for layer in mesh.attributes:
        if (name := layer.name) in STRUCTURAL_NAMES or name.startswith(_ANONYMOUS):
            continue
        kind = ATTRIBUTE_TYPES.get(layer.data_type)
        if kind is None:
            losses.add(
                BlenderLoss.UNKNOWN_ATTRIBUTES,
                mesh.name,
                layer.name,
            )
        else:
            name = _MODEL_NAMES.get(name, name)
            attributes[name] = Attribute(_DOMAINS[layer.domain], kind, _read_values(layer, kind))
    for name, (domain, elements) in _FREESTYLE_MARKS.items():
        marks = get_array(getattr(mesh, elements), "use_freestyle_mark", bool)
        if marks.any():
            attributes[name] = Attribute(domain, AttributeType.BOOLEAN, marks)
    return attributes


def has_finite_values(layer: Any) -> bool:
    kind = ATTRIBUTE_TYPES.get(layer.data_type)
    return kind is None or kind.dtype.kind != "f" or bool(np.isfinite(_read_values(layer, kind)).all())


def _read_values(layer: Any, kind: AttributeType) -> Array:
    if kind is AttributeType.STRING:  # Blender has no bulk access to strings.
        texts = np.array([item.value for item in layer.data], np.bytes_)
        return texts.view(np.uint8).reshape(len(texts), texts.itemsize)
    if kind is AttributeType.BYTE_COLOR:
        return np.rint(get_array(layer.data, "color_srgb", np.float32, 4) * 255).astype(np.uint8)
    return get_array(layer.data, _MEMBERS.get(kind, "value"), kind.dtype, kind.width or 1)


def write_attributes(model: Mesh, mesh: bpy.types.Mesh, losses: Losses) -> None:
    # New elements come selected, and with layers to say so.
    for name in [name for name in mesh.attributes.keys() if name not in STRUCTURAL_NAMES]:  # noqa: SIM118
        mesh.attributes.remove(mesh.attributes[name])
    for name, attribute in model.attributes.items():
        if name == ENCODED_NORMALS and model.custom_normals is not None and not takes_encoded_normals(model):
            continue
        if (mark := _FREESTYLE_MARKS.get(name)) and (attribute.domain, attribute.type) == (
            mark[0],
            AttributeType.BOOLEAN,
        ):
            set_array(getattr(mesh, mark[1]), "use_freestyle_mark", attribute.values)
        elif attribute.type.name not in _KNOWN_TYPES:
            losses.add(BlenderLoss.NEWER_ATTRIBUTES, model.name, name)
        else:
            wanted = _BLENDER_NAMES.get(name, name)
            layer = _new_layer(mesh, wanted, attribute)
            _write_values(layer, attribute)
            if layer.name != wanted:
                losses.add(BlenderLoss.RENAMED_ATTRIBUTES, model.name, f"{name} to {layer.name}")


def _new_layer(mesh: Any, name: str, attribute: Attribute) -> Any:
    """Blender gives no layer for a name that is too long, or that it keeps for another type, as "id"."""
    kind, domain = attribute.type.name, _DOMAIN_NAMES[attribute.domain]
    if _MAX_NAME_BYTES and len(name.encode()) > _MAX_NAME_BYTES:
        stem = shortened(name, _MAX_NAME_BYTES - len(".001"))
        name = next(each for each in (f"{stem}.{n:03}" for n in count(1)) if each not in mesh.attributes)
    return mesh.attributes.new(name, kind, domain) or mesh.attributes.new(f"_{name}", kind, domain)


def _write_values(layer: Any, attribute: Attribute) -> None:
    if attribute.type is AttributeType.STRING:
        for item, text in zip(layer.data, attribute.values, strict=True):
            item.value = text.tobytes().rstrip(b"\0")
    elif attribute.type is AttributeType.BYTE_COLOR:
        set_array(layer.data, "color_srgb", attribute.values / np.float32(255))
    else:
        set_array(layer.data, _MEMBERS.get(attribute.type, "value"), attribute.values)


def read_active_layers(mesh: bpy.types.Mesh, vertex_group: str) -> ActiveLayers:
    colors: Any = mesh.color_attributes

    def existing(color: str) -> str:
        return color if color in colors else ""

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
    if hasattr(mesh.uv_layers, "active_render"):  # Only such releases can have UV maps and none active.
        for role, name in (("active", active.uv_map), ("active_render", active.render_uv_map)):
            setattr(mesh.uv_layers, role, mesh.uv_layers.get(name))
    mesh.color_attributes.active_color_name = active.color
    mesh.color_attributes.default_color_name = active.render_color
