"""Modifier stacks, and all that they refer to. Names of types and settings are Blender's own."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any


class Table(Enum):
    """Objects are found by their `id`, and the rest by their place in a list of `Library`."""

    OBJECTS = "objects"
    COLLECTIONS = "collections"
    NODE_GROUPS = "nodeGroups"
    TEXTURES = "textures"
    IMAGES = "images"
    MATERIALS = "materials"
    MESHES = "meshes"
    SHAPES = "shapes"
    FONTS = "fonts"  # It has only Blender's built-in one.


@dataclass(frozen=True)
class Reference:
    table: Table
    index: int


@dataclass(kw_only=True)
class Struct:
    """One of Blender's structs, as its own list of properties describes it."""

    # Apart from `arrays`, because the first release refuses a list among a modifier's settings.
    settings: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, list[Any]] = field(default_factory=dict)
    references: dict[str, Reference] = field(default_factory=dict)
    parts: "dict[str, Struct]" = field(default_factory=dict)
    lists: "dict[str, list[Struct]]" = field(default_factory=dict)


@dataclass
class Named(Struct):
    type: str
    name: str


@dataclass
class Modifier(Named):
    # Whether the file holds it as a skin too.
    is_skin: bool = False


@dataclass
class Socket(Struct):
    name: str = ""
    # Absent where Blender numbers sockets as they are made. The name and `repeat` then find it.
    identifier: str = ""
    # How many sockets before it have the same name.
    repeat: int = 0


@dataclass
class GroupNode(Named):
    frame: int | None = None
    # For the node that opens a zone, the one that closes it.
    zone_end: int | None = None
    inputs: list[Socket] = field(default_factory=list)
    outputs: list[Socket] = field(default_factory=list)


@dataclass
class Link:
    from_node: int
    from_socket: int
    to_node: int
    to_socket: int
    is_muted: bool = False


@dataclass
class InterfaceItem(Named):
    """A socket of some type, or a `PANEL`."""

    is_output: bool = False
    panel: int | None = None


@dataclass
class NodeGroup(Struct):
    name: str
    interface: list[InterfaceItem] = field(default_factory=list)
    nodes: list[GroupNode] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


@dataclass
class PackedMesh:
    name: str
    # For each slot, the name of its material.
    materials: list[str] = field(default_factory=list)
    members: dict[str, Any] = field(default_factory=dict)
    data: bytes = b""
    # In place of the above, the `id` of an object that shows this mesh as it is.
    shown_by: int | None = None


@dataclass
class StoredImage(Struct):
    name: str
    # An image file; or, with a size, float RGBA pixels through the array codec.
    data: bytes
    size: list[int] = field(default_factory=list)


@dataclass
class StoredCollection:
    name: str
    objects: list[int] = field(default_factory=list)
    children: list[int] = field(default_factory=list)
    # Its place among the scene's collections, if it is one of them.
    in_scene: int | None = None


@dataclass
class Library:
    """An item refers only to earlier ones of its own list."""

    collections: list[StoredCollection] = field(default_factory=list)
    node_groups: list[NodeGroup] = field(default_factory=list)
    textures: list[Named] = field(default_factory=list)
    images: list[StoredImage] = field(default_factory=list)
    materials: list[str] = field(default_factory=list)
    meshes: list[PackedMesh] = field(default_factory=list)
    # Curves, text and lattices.
    shapes: list[Named] = field(default_factory=list)


@dataclass
class Cage:
    """What an object's modifiers start from, where the file draws something else."""

    data: Reference
    # The whole stack, if the file draws its result.
    modifiers: list[Modifier] = field(default_factory=list)
    # The materials of the slots that are linked to the object, by the slots' numbers.
    object_materials: dict[str, str] = field(default_factory=dict)
    # The result's numbers of vertices and faces, and the mean and the spread of its positions.
    result: list[float] = field(default_factory=list)
    # Whether the stack needs something that could not be stored.
    is_partial: bool = False
