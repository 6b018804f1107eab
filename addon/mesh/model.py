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
    finite,
    offsets_from_sizes,
    owners,
    pick,
    ranges,
    sizes_from_offsets,
)

# The furthest that Blender lets a shape key's range reach, either way.
SLIDER_LIMIT = 10.0


class Domain(Enum):
    VERTEX = "vertex"
    EDGE = "edge"
    CORNER = "corner"
    FACE = "face"


class AttributeType(Enum):
    """Blender's attribute types, each with the numpy type and the number of its components."""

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


# By the names that files give them.
DOMAINS = {each.value: each for each in Domain}
ATTRIBUTE_TYPES = dict(AttributeType.__members__)


@dataclass(frozen=True, eq=False)
class Attribute:
    """One value for each element of a domain: shape (n,) for one component, else (n, components)."""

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
    """`vertices` ascends. A member with weight 0 is not the same as no member."""

    name: str
    vertices: Indices
    weights: Floats
    locked: bool = False


@dataclass(frozen=True, eq=False)
class ShapeKey:
    """Absolute positions. The first key of a mesh is its basis."""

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
    """The names of the layers that are edited and rendered; empty where there is none."""

    uv_map: str = ""
    render_uv_map: str = ""
    color: str = ""
    render_color: str = ""
    vertex_group: str = ""

    @classmethod
    def first_of(cls, mesh: "Mesh") -> "ActiveLayers":
        uv_map, color = next(iter(mesh.uv_maps), ""), next(iter(mesh.colors), "")
        return cls(uv_map, uv_map, color, color)


@dataclass(eq=False)
class Mesh:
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
    # One unit vector a corner, where normals do not follow from the faces and sharp flags alone.
    custom_normals: Floats | None = None
    # The centre and the half size of generated texture coordinates, where they are not automatic.
    texture_space: Floats | None = None

    def count(self, domain: Domain) -> int:
        if domain is Domain.FACE:
            return len(self.face_offsets) - 1
        if domain is Domain.CORNER:
            return len(self.corner_vertices)
        return len(self.positions if domain is Domain.VERTEX else self.edges)

    @property
    def face_sizes(self) -> Indices:
        return sizes_from_offsets(self.face_offsets)

    @property
    def face_slots(self) -> Indices:
        """Each face's material slot."""
        slots = self.attributes.get(MATERIAL_INDEX)
        return slots.values if slots else np.zeros(self.count(Domain.FACE), np.int32)

    @property
    def uv_maps(self) -> list[str]:
        return [name for name, attribute in self.attributes.items() if attribute.is_uv_map]

    @property
    def colors(self) -> list[str]:
        return [name for name, attribute in self.attributes.items() if attribute.is_color]


MATERIAL_INDEX = "material_index"
SHARP_EDGE = "sharp_edge"
SHARP_FACE = "sharp_face"
UV_SEAM = "uv_seam"
# Blender's own encoding of `Mesh.custom_normals`. It is exact, but older releases cannot take it.
ENCODED_NORMALS = "custom_normal"

# Blender keeps the arrays of `Mesh` itself as attributes with these names.
STRUCTURAL_NAMES = frozenset({"position", ".edge_verts", ".corner_vert", ".corner_edge"})

# Attributes that Blender accepts with one domain and type only.
BUILT_IN = {
    MATERIAL_INDEX: (Domain.FACE, AttributeType.INT),
    SHARP_EDGE: (Domain.EDGE, AttributeType.BOOLEAN),
    SHARP_FACE: (Domain.FACE, AttributeType.BOOLEAN),
}


def typed_attribute(mesh: Mesh, name: str, domain: Domain, kind: AttributeType) -> Attribute | None:
    """None too if the name is in use for something else."""
    attribute = mesh.attributes.get(name)
    return attribute if attribute and (attribute.domain, attribute.type) == (domain, kind) else None


def corner_elements(mesh: Mesh, domain: Domain) -> Indices:
    """The element of `domain` that each corner belongs to."""
    if domain is Domain.FACE:
        return owners(mesh.face_offsets)
    if domain is Domain.CORNER:
        return np.arange(len(mesh.corner_vertices), dtype=np.int32)
    return mesh.corner_vertices if domain is Domain.VERTEX else mesh.corner_edges


def on_corners(mesh: Mesh, attribute: Attribute) -> Array:
    if attribute.domain is Domain.CORNER:
        return attribute.values
    return pick(attribute.values, corner_elements(mesh, attribute.domain))


def key_offsets(mesh: Mesh, key: ShapeKey) -> Floats:
    """How far a shape key moves each vertex at a value of 1."""
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = key.positions - mesh.shape_keys[key.relative_to].positions
        for mask in (group for group in mesh.vertex_groups if group.name == key.vertex_group):
            weights = np.zeros(len(offsets), np.float32)
            weights[mask.vertices] = mask.weights
            offsets *= weights[:, None]
    return finite(offsets)


def only_faces(mesh: Mesh, faces: Array) -> Mesh:
    """The geometry of these faces, with all of the mesh's vertices and edges."""
    starts = mesh.face_offsets[faces]
    sizes = mesh.face_offsets[faces + 1] - starts
    corners = ranges(starts, sizes)
    vertices, edges = pick(mesh.corner_vertices, corners), pick(mesh.corner_edges, corners)
    return Mesh(mesh.name, mesh.positions, mesh.edges, offsets_from_sizes(sizes), vertices, edges)
