"""A scene apart from any file format, in Blender's conventions. Things are shared by identity."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import TypeVar, cast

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
    mesh: Mesh
    materials: list[Material | None]  # for each slot
    # What Blender draws, which writers need and readers leave out: triangles as corners, and normals.
    triangles: Indices = field(default_factory=lambda: np.empty((0, 3), np.int32))
    normals: Attribute = _NO_NORMALS
    # The exact surfaces of its CAD faces.
    surfaces: list[AnySurface] = field(default_factory=list)

    @cached_property
    def corner_normals(self) -> Floats:
        return on_corners(self.mesh, self.normals)


@dataclass(frozen=True)
class Camera:
    is_orthographic: bool
    extent: float  # the field of view in radians, or the orthographic size
    is_vertical: bool  # whether `extent` is the picture's height or its width
    near: float | None = None
    far: float | None = None


class LightKind(Enum):
    POINT = "point"
    SPOT = "spot"
    SUN = "directional"


@dataclass(frozen=True)
class Light:
    kind: LightKind
    color: tuple[float, ...]
    intensity: float  # in candela, or lux for a sun, whatever the node's scale
    inner_angle: float = 0.0  # from the axis of a spot
    outer_angle: float = np.pi / 4
    range: float | None = None


@dataclass(frozen=True)
class Skeleton:
    pass


@dataclass(frozen=True)
class Bone:
    """It points along its node's Y axis. Its parent is a bone or a skeleton, and it is at rest."""

    length: float | None
    deforms: bool = True


Content = SceneMesh | Camera | Light | Skeleton | Bone | None


@dataclass(eq=False)
class Node:
    name: str
    parent: "Node | None" = None
    matrix: Array = field(default_factory=lambda: np.eye(4))  # relative to the parent
    content: Content = None
    state: ObjectState = field(default_factory=ObjectState)
    # Slots whose material is linked to the object instead of the mesh.
    object_materials: dict[int, Material | None] = field(default_factory=dict)
    # Whether its mesh follows the bones of its parent, which is then a skeleton.
    is_skinned: bool = False


@dataclass(eq=False)
class Scene:
    nodes: list[Node]  # parents before their children
    # None for a file that says nothing of it, whose objects then keep what the importer gives them.
    state: SceneState | None = None
    solids: list[tuple[str, Solid]] = field(default_factory=list)
    # Those that cages and node groups use, which no mesh need show.
    materials: list[Material] = field(default_factory=list)

    @property
    def meshes(self) -> list[SceneMesh]:
        return list(dict.fromkeys(node.content for node in self.nodes if isinstance(node.content, SceneMesh)))


def parents_first(items: Iterable[_T], parent_of: Callable[[_T], _T | None]) -> list[_T]:
    """In the order given, but that each item's ancestors are moved before it."""
    ordered: dict[_T, None] = {}
    for item in items:
        chain, above = [], cast(_T | None, item)
        while above is not None and above not in ordered:
            chain.append(above)
            above = parent_of(above)
        ordered |= dict.fromkeys(reversed(chain))
    return list(ordered)


def world_matrices(nodes: list[Node]) -> dict[Node, Array]:
    worlds: dict[Node, Array] = {}
    for node in nodes:
        worlds[node] = worlds[node.parent] @ node.matrix if node.parent else node.matrix
    return worlds


def skeleton_bones(nodes: list[Node]) -> dict[Node, list[Node]]:
    """The bones of each skeleton, parents first."""
    bones: dict[Node, list[Node]] = {}
    skeletons: dict[Node | None, Node] = {}
    for node in nodes:
        if isinstance(node.content, Skeleton):
            skeletons[node], bones[node] = node, []
        elif isinstance(node.content, Bone):
            skeletons[node] = skeletons[node.parent]
            bones[skeletons[node]].append(node)
    return bones
