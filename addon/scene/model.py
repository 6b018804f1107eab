"""Describes a scene independently of any file format, in Blender's axes. Nodes share meshes by identity."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..cad.geometry.solid import Solid
from ..cad.geometry.surfaces import AnySurface
from ..mesh import Attribute, AttributeType, Domain, Mesh
from ..mesh.arrays import Array, Floats, Indices
from ..mesh.model import on_corners
from .materials import Material
from .state import ObjectState, SceneState

_T = TypeVar("_T")
_NO_NORMALS = Attribute(Domain.CORNER, AttributeType.FLOAT_VECTOR, np.empty((0, 3), np.float32))


@dataclass(eq=False)
class SceneMesh:
    """A mesh with the material of each of its slots."""

    mesh: Mesh
    materials: list[Material | None]
    # Writers need these two, and readers leave them out. They are the triangles that Blender draws, as
    # corner indices, and their normals.
    triangles: Indices = field(default_factory=lambda: np.empty((0, 3), np.int32))
    normals: Attribute = _NO_NORMALS
    # These are the exact surfaces of its CAD faces.
    surfaces: list[AnySurface] = field(default_factory=list)

    @cached_property
    def corner_normals(self) -> Floats:
        return on_corners(self.mesh, self.normals)


@dataclass(frozen=True)
class Camera:
    """A camera that looks along its node's negative Z axis."""

    is_orthographic: bool
    # This is the field of view in radians, or the orthographic size.
    extent: float
    # This says whether `extent` measures the picture's height or its width.
    is_vertical: bool
    near: float | None = None
    far: float | None = None


class LightKind(Enum):
    POINT = "point"
    SPOT = "spot"
    SUN = "directional"


@dataclass(frozen=True)
class Light:
    """A light that shines along its node's negative Z axis."""

    kind: LightKind
    color: tuple[float, ...]
    # This is in candela, or in lux for a sun, whatever the node's scale.
    intensity: float
    # A spot's angles are measured from its axis.
    inner_angle: float = 0.0
    outer_angle: float = np.pi / 4
    range: float | None = None


@dataclass(frozen=True)
class Skeleton:
    """An armature. Its bones are the nodes below it."""


@dataclass(frozen=True)
class Bone:
    """A bone at rest, which points along its node's Y axis. Its parent is a bone or a skeleton."""

    length: float | None
    deforms: bool = True


Content = SceneMesh | Camera | Light | Skeleton | Bone | None


@dataclass(eq=False)
class Node:
    """An object or a bone. Its matrix is relative to its parent."""

    name: str
    parent: "Node | None" = None
    matrix: Array = field(default_factory=lambda: np.eye(4))
    content: Content = None
    state: ObjectState = field(default_factory=ObjectState)
    # These are the slots whose material is linked to the object instead of the mesh.
    object_materials: dict[int, Material | None] = field(default_factory=dict)
    # A skinned mesh follows the bones of its parent, which is then a skeleton.
    is_skinned: bool = False


@dataclass(eq=False)
class Scene:
    """The contents of one file. Parents come before their children in `nodes`."""

    nodes: list[Node]
    # Another program's file has no state. Its objects keep the settings that the importer gives them.
    state: SceneState | None = None
    solids: list[tuple[str, Solid]] = field(default_factory=list)
    # The entries of the datablock table refer to these. A mesh need not show them.
    materials: list[Material | None] = field(default_factory=list)

    @property
    def meshes(self) -> list[SceneMesh]:
        return list(dict.fromkeys(node.content for node in self.nodes if isinstance(node.content, SceneMesh)))


def parents_first(items: Iterable[_T], parent_of: Callable[[_T], _T | None]) -> list[_T]:
    """Returns the items in the order given, except that an item's ancestors are moved before it."""
    ordered: dict[_T, None] = {}
    for item in items:
        chain = []
        ancestor: _T | None = item
        while ancestor is not None and ancestor not in ordered:
            chain.append(ancestor)
            ancestor = parent_of(ancestor)
        ordered |= dict.fromkeys(reversed(chain))
    return list(ordered)


def world_matrices(nodes: list[Node]) -> dict[Node, Array]:
    worlds: dict[Node, Array] = {}
    for node in nodes:
        worlds[node] = worlds[node.parent] @ node.matrix if node.parent else node.matrix
    return worlds


def skeleton_bones(nodes: list[Node]) -> dict[Node, list[Node]]:
    """Returns the bones of each skeleton, with parents before their children."""
    bones: dict[Node, list[Node]] = {}
    skeletons: dict[Node | None, Node] = {}
    for node in nodes:
        if isinstance(node.content, Skeleton):
            skeletons[node], bones[node] = node, []
        elif isinstance(node.content, Bone):
            skeletons[node] = skeletons[node.parent]
            bones[skeletons[node]].append(node)
    return bones
