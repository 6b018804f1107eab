"""The mesh model that every format reads into and writes from. It needs only numpy."""

from .check import MeshError, check_mesh
from .compare import Difference, compare_meshes
from .model import ActiveLayers, Attribute, AttributeType, Domain, Mesh, ShapeKey, VertexGroup
from .polygons import mesh_from_polygons
from .topology import Topology

__all__ = [
    "ActiveLayers",
    "Attribute",
    "AttributeType",
    "Difference",
    "Domain",
    "Mesh",
    "MeshError",
    "ShapeKey",
    "Topology",
    "VertexGroup",
    "check_mesh",
    "compare_meshes",
    "mesh_from_polygons",
]
