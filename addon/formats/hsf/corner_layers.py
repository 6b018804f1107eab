"""Carries a shell's attributes from its points and faces to the corners of its mesh."""

from typing import NamedTuple

import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh
from ...mesh.arrays import Array
from ...mesh.model import ActiveLayers
from ...mesh.shading import set_shading_from_normals
from .attributes import Attributes
from .segments import Color

# The mesh's attributes get these names in Blender.
UV_MAP = "UVMap"
COLOR = "Color"
REGION = "region"

_WHITE = (255, 255, 255)


class CornerLayers(NamedTuple):
    """A shell's attributes with a row for each corner. An attribute that the shell lacks has no columns."""

    normals: Array
    uvs: Array
    colors: Array
    regions: Array

    @classmethod
    def from_attributes(
        cls, attributes: Attributes, corner_points: Array, corner_faces: Array, segment_color: Color | None
    ) -> "CornerLayers":
        """Looks up the attributes at each corner's point and face."""
        regions = None if attributes.regions is None else attributes.regions[:, None]
        return cls(
            normals=_rows_at(attributes.normals, corner_points),
            uvs=_rows_at(attributes.uvs, corner_points),
            colors=_corner_colors(attributes, corner_points, corner_faces, segment_color),
            regions=_rows_at(regions, corner_faces),
        )

    def at(self, corners: Array) -> "CornerLayers":
        """Returns the layers for a selection of the corners."""
        return CornerLayers(*(values[corners] for values in self))

    def smooth_and_constant(self) -> tuple[Array, Array]:
        """Returns the values that may vary within a merged face, and the values that may not."""
        return np.column_stack([self.normals, self.uvs]), np.column_stack([self.colors, self.regions])

    def add_to(self, mesh: Mesh) -> None:
        """Stores the layers on the mesh, as attributes and custom normals."""
        if self.uvs.size:
            uvs = self.uvs.astype(np.float32)
            mesh.attributes[UV_MAP] = Attribute(Domain.CORNER, AttributeType.FLOAT2, uvs)
        if self.colors.size:
            opaque = np.insert(self.colors, 3, 255, axis=1).astype(np.uint8)
            mesh.attributes[COLOR] = Attribute(Domain.CORNER, AttributeType.BYTE_COLOR, opaque)
        if self.regions.size:
            regions = self.regions[mesh.face_offsets[:-1], 0]
            mesh.attributes[REGION] = Attribute(Domain.FACE, AttributeType.INT, regions)
        if self.normals.size:
            set_shading_from_normals(mesh, self.normals.astype(np.float32))
        mesh.active = ActiveLayers.first_of(mesh)


def _rows_at(values: Array | None, indices: Array) -> Array:
    """Returns the rows at `indices`, which have no columns if there are no values."""
    return np.empty((len(indices), 0)) if values is None else values[indices]


def _corner_colors(
    attributes: Attributes, corner_points: Array, corner_faces: Array, segment_color: Color | None
) -> Array:
    """Returns each corner's colour from 0 to 255, taken from its vertex, else its face, else the segment."""
    if attributes.face_colors is None and attributes.vertex_colors is None:
        return _rows_at(None, corner_points)
    colors = np.array(segment_color or _WHITE)
    for layer, indices in ((attributes.face_colors, corner_faces), (attributes.vertex_colors, corner_points)):
        if layer is not None:
            values = layer[indices]
            colors = np.where(np.isnan(values), colors, np.rint(values * 255))
    return colors
