"""Carries a shell's attributes to the corners of its mesh."""

from typing import NamedTuple

import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh
from ...mesh.arrays import Array
from ...mesh.model import ActiveLayers
from ...mesh.shading import shade_like
from .attributes import Attributes
from .segments import Color

UV_MAP, COLOR, REGION = "UVMap", "Color", "region"
_WHITE = (255, 255, 255)


class CornerLayers(NamedTuple):
    """A row for each corner, with no columns where the shell lacks the attribute."""

    normals: Array
    uvs: Array
    colors: Array
    regions: Array

    @classmethod
    def of(cls, source: Attributes, points: Array, faces: Array, color: Color | None) -> "CornerLayers":
        """`points` and `faces` are those of each corner. A vertex's colour covers its face's."""

        def picked(values: Array | None, rows: Array) -> Array:
            return np.empty((len(rows), 0)) if values is None else values[rows]

        colors = picked(None, points)
        for own in (picked(source.face_colors, faces), picked(source.vertex_colors, points)):
            if own.shape[1]:
                below = colors if colors.shape[1] else color or _WHITE
                colors = np.where(np.isnan(own), below, np.rint(own * 255))
        regions = None if source.regions is None else source.regions[:, None]
        return cls(picked(source.normals, points), picked(source.uvs, points), colors, picked(regions, faces))

    def at(self, corners: Array) -> "CornerLayers":
        return CornerLayers(*(values[corners] for values in self))

    def smooth_and_constant(self) -> tuple[Array, Array]:
        """What may vary within a merged face, and what may not."""
        return np.column_stack([self.normals, self.uvs]), np.column_stack([self.colors, self.regions])

    def add_to(self, mesh: Mesh) -> None:
        if self.uvs.size:
            mesh.attributes[UV_MAP] = Attribute(
                Domain.CORNER, AttributeType.FLOAT2, self.uvs.astype(np.float32)
            )
        if self.colors.size:
            opaque = np.insert(self.colors, 3, 255, axis=1).astype(np.uint8)
            mesh.attributes[COLOR] = Attribute(Domain.CORNER, AttributeType.BYTE_COLOR, opaque)
        if self.regions.size:
            regions = self.regions[mesh.face_offsets[:-1], 0]
            mesh.attributes[REGION] = Attribute(Domain.FACE, AttributeType.INT, regions)
        if self.normals.size:
            shade_like(mesh, self.normals.astype(np.float32))
        mesh.active = ActiveLayers.first_of(mesh)
