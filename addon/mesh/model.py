r"""A polygon mesh as flat arrays, in Blender's conventions: Z is up and V runs upwards.

A quad, a triangle beside it and a loose edge:

    3---2             positions        6 rows of x, y, z
    |   | \           edges            01 12 23 30 14 42 45
    0---1--4---5      face_offsets     0        4      7
                      corner_vertices  0 1 2 3  1 4 2
                      corner_edges     0 1 2 3  4 5 1

Face `f` owns corners `face_offsets[f]` up to `face_offsets[f + 1]`. A corner's edge leads from its
vertex to that of the next corner. Seams, creases, UV maps and each face's material slot are
attributes, under the names that Blender gives them.

Arrays are shared between meshes and may be read-only views of a file, so nothing writes into one.
"""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from .arrays import (
    Array,
    Floats,
    Indices,
    list_indices,
    offsets_from_sizes,
    ranges,
    sizes_from_offsets,
    take_rows,
    zero_non_finite,
)

# Blender limits the slider range of a shape key to plus or minus this value.
SLIDER_LIMIT = 10.0


class Domain(Enum):
    """The type of mesh element that an attribute is stored on. A corner is also called a loop."""

    VERTEX = "vertex"
    EDGE = "edge"
    CORNER = "corner"
    FACE = "face"


class AttributeType(Enum):
    """Blender's attribute types, each with its numpy type, its number of components and its meaning."""

    BOOLEAN = ("bool", 1, "flag")
    INT8 = ("int8", 1, "number")
    INT = ("int32", 1, "number")
    INT16_2D = ("int16", 2, "vector")
    INT32_2D = ("int32", 2, "vector")
    FLOAT = ("float32", 1, "number")
    FLOAT2 = ("float32", 2, "vector")
    FLOAT_VECTOR = ("float32", 3, "vector")
    FLOAT4 = ("float32", 4, "vector")
    QUATERNION = ("float32", 4, "rotation")
    FLOAT4X4 = ("float32", 16, "matrix")
    FLOAT_COLOR = ("float32", 4, "color")  # linear RGBA
    BYTE_COLOR = ("uint8", 4, "color")  # sRGB with linear alpha
    STRING = ("uint8", None, "text")  # bytes, padded with zeros to the longest

    def __init__(self, dtype: str, width: int | None, meaning: str) -> None:
        self.dtype = np.dtype(dtype)
        self.width = width
        self.meaning = meaning


# These look up a domain or a type by the name that it has in a file.
DOMAINS = {domain.value: domain for domain in Domain}
ATTRIBUTE_TYPES = dict(AttributeType.__members__)


@dataclass(frozen=True, eq=False)
class Attribute:
    """A layer of data, with one value for each element of a domain.

    `values` has the shape (n,) if the type has one component, and (n, components) otherwise.
    """

    domain: Domain
    type: AttributeType
    values: Array

    @property
    def is_uv_map(self) -> bool:
        return self.domain is Domain.CORNER and self.type is AttributeType.FLOAT2

    @property
    def is_color(self) -> bool:
        return self.domain in (Domain.VERTEX, Domain.CORNER) and self.type.meaning == "color"


@dataclass(frozen=True, eq=False)
class VertexGroup:
    """A vertex group: its member vertices in ascending order, and their weights.

    A member with weight 0 is not the same as a vertex that is not in the group.
    """

    name: str
    vertices: Indices
    weights: Floats
    locked: bool = False


@dataclass(frozen=True, eq=False)
class ShapeKey:
    """A shape key, which holds absolute positions and not offsets. The first key of a mesh is its basis."""

    name: str
    positions: Floats
    value: float = 0.0
    slider_min: float = 0.0
    slider_max: float = 1.0
    relative_to: int = 0
    vertex_group: str = ""
    muted: bool = False
    locked: bool = False
    interpolation: str = "KEY_LINEAR"


@dataclass(frozen=True)
class ActiveLayers:
    """The names of the layers that are active for editing and rendering. An empty name means none."""

    uv_map: str = ""
    render_uv_map: str = ""
    color: str = ""
    render_color: str = ""
    vertex_group: str = ""

    @classmethod
    def first_of(cls, mesh: "Mesh") -> "ActiveLayers":
        """Returns the choice in which the mesh's first UV map and first color attribute are active."""
        uv_map = next(iter(mesh.uv_maps), "")
        color = next(iter(mesh.colors), "")
        return cls(uv_map=uv_map, render_uv_map=uv_map, color=color, render_color=color)


@dataclass(eq=False)
class Mesh:
    """A polygon mesh with all of its layers. The module's docstring shows how the arrays fit together."""

    name: str
    positions: Floats
    edges: Indices
    face_offsets: Indices
    corner_vertices: Indices
    corner_edges: Indices
    attributes: dict[str, Attribute] = field(default_factory=dict)
    material_slots: list[str | None] = field(default_factory=list)
    vertex_groups: list[VertexGroup] = field(default_factory=list)
    shape_keys: list[ShapeKey] = field(default_factory=list)
    shape_keys_relative: bool = True
    shape_key_time: float = 0.0
    active: ActiveLayers = field(default_factory=ActiveLayers)
    # One unit vector for each corner, or None if the normals follow from the faces and sharp flags.
    custom_normals: Floats | None = None
    # The centre and the half size of the texture space, or None if it is automatic.
    texture_space: Floats | None = None

    def count(self, domain: Domain) -> int:
        """Returns the number of vertices, edges, corners or faces."""
        if domain is Domain.FACE:
            return len(self.face_offsets) - 1
        if domain is Domain.CORNER:
            return len(self.corner_vertices)
        return len(self.positions if domain is Domain.VERTEX else self.edges)

    @property
    def face_sizes(self) -> Indices:
        """Returns the number of corners of each face."""
        return sizes_from_offsets(self.face_offsets)

    @property
    def face_slots(self) -> Indices:
        """Returns the index of each face's material slot."""
        slots = self.attributes.get(MATERIAL_INDEX)
        return slots.values if slots else np.zeros(self.count(Domain.FACE), np.int32)

    @property
    def uv_maps(self) -> list[str]:
        """Returns the names of the UV maps."""
        return [name for name, attribute in self.attributes.items() if attribute.is_uv_map]

    @property
    def colors(self) -> list[str]:
        """Returns the names of the color attributes."""
        return [name for name, attribute in self.attributes.items() if attribute.is_color]


MATERIAL_INDEX = "material_index"
SHARP_EDGE = "sharp_edge"
SHARP_FACE = "sharp_face"
UV_SEAM = "uv_seam"
# This holds Blender's own encoding of `Mesh.custom_normals`. It is exact, but older releases cannot load it.
ENCODED_NORMALS = "custom_normal"

# Blender keeps the arrays of `Mesh` itself as attributes with these names.
STRUCTURAL_NAMES = frozenset({"position", ".edge_verts", ".corner_vert", ".corner_edge"})

# Blender accepts each of these attributes with only one domain and type.
BUILT_IN = {
    MATERIAL_INDEX: (Domain.FACE, AttributeType.INT),
    SHARP_EDGE: (Domain.EDGE, AttributeType.BOOLEAN),
    SHARP_FACE: (Domain.FACE, AttributeType.BOOLEAN),
}


def typed_attribute(mesh: Mesh, name: str, domain: Domain, data_type: AttributeType) -> Attribute | None:
    """Returns the named attribute, or None if it is missing or has another domain or type."""
    attribute = mesh.attributes.get(name)
    if attribute and attribute.domain is domain and attribute.type is data_type:
        return attribute
    return None


def corner_elements(mesh: Mesh, domain: Domain) -> Indices:
    """Returns, for each corner, the index of the element of `domain` that it belongs to."""
    if domain is Domain.FACE:
        return list_indices(mesh.face_offsets)
    if domain is Domain.CORNER:
        return np.arange(len(mesh.corner_vertices), dtype=np.int32)
    return mesh.corner_vertices if domain is Domain.VERTEX else mesh.corner_edges


def on_corners(mesh: Mesh, attribute: Attribute) -> Array:
    """Returns the attribute's value at each corner, whichever domain it is stored on."""
    if attribute.domain is Domain.CORNER:
        return attribute.values
    return take_rows(attribute.values, corner_elements(mesh, attribute.domain))


def key_offsets(mesh: Mesh, key: ShapeKey) -> Floats:
    """Returns how far a shape key moves each vertex at a value of 1, weighted by its vertex group."""
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = key.positions - mesh.shape_keys[key.relative_to].positions
        for group in mesh.vertex_groups:
            if group.name == key.vertex_group:
                weights = np.zeros(len(offsets), np.float32)
                weights[group.vertices] = group.weights
                offsets *= weights[:, None]
    return zero_non_finite(offsets)


def only_faces(mesh: Mesh, faces: Array) -> Mesh:
    """Returns a mesh with only the given faces and no layers. It keeps all of the vertices and edges."""
    starts = mesh.face_offsets[faces]
    sizes = mesh.face_offsets[faces + 1] - starts
    corners = ranges(starts, sizes)
    return Mesh(
        name=mesh.name,
        positions=mesh.positions,
        edges=mesh.edges,
        face_offsets=offsets_from_sizes(sizes),
        corner_vertices=take_rows(mesh.corner_vertices, corners),
        corner_edges=take_rows(mesh.corner_edges, corners),
    )
