"""Turns the triangles of CAD parts into editable meshes."""

from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...cad.editing.editable import make_editable
from ...cad.editing.orientation import orient_faces
from ...cad.editing.recognition import drop_mismatched_surfaces, recognise_surfaces
from ...cad.editing.sewing import Sewn, sew
from ...cad.editing.stitching import close_cracks
from ...cad.geometry.congruence import Motion, ShapeCache
from ...cad.geometry.frame import extent
from ...cad.geometry.surfaces import AnySurface
from ...cad.geometry.triangles import CadTriangles
from ...cad.resumable import Resumable, as_stage
from ...cad.tessellation.regrid import regrid
from ...mesh import Attribute, AttributeType, Domain, Mesh, check_mesh
from ...mesh.model import MATERIAL_INDEX
from ...scene.materials import Material
from ...scene.model import SceneMesh
from ..common.cad_losses import CadLoss
from ..common.file_format import Request
from .converted import Part
from .options import StepOptions

# A fitted surface may miss a face's points by this fraction of the tessellation's distance.
_FIT_TOLERANCE = 0.25
# Loose faces are sewn if their true edges are within this many metres, unless the part is tiny or huge.
_MAX_GAP = 1e-4


class _Built(NamedTuple):
    """The mesh of a part, with its exact surfaces."""

    mesh: Mesh
    surfaces: list[AnySurface]
    open_edges: int

    def moved(self, name: str, motion: Motion) -> "_Built":
        """Returns a copy in another place."""
        mesh = deepcopy(self.mesh)
        mesh.name = name
        mesh.positions = motion.points(mesh.positions).astype(np.float32)
        if mesh.custom_normals is not None:
            mesh.custom_normals = motion.turn.directions(mesh.custom_normals).astype(np.float32)
        return _Built(mesh, list(map(motion.surface, self.surfaces)), self.open_edges)


class PartBuilder:
    """Makes the meshes of one file. Of parts with equal shapes, it builds one and copies that."""

    def __init__(self, materials: list[Material], has_loose_faces: bool, request: Request) -> None:
        self._materials = materials
        self._has_loose_faces = has_loose_faces
        self._request = request
        self._options = StepOptions.of(request.options)
        fineness = self._options.fineness
        self._fineness = replace(fineness, distance=fineness.distance * self._options.scale)
        self._built: ShapeCache[_Built] = ShapeCache()

    def make_mesh(self, name: str, part: Part) -> Resumable[SceneMesh]:
        """Sews a part's faces together, finds their surfaces, and merges their triangles into polygons."""
        materials = [None if index is None else self._materials[index] for index in part.materials]
        if not any(materials):
            materials = []
        loose = part.triangles
        key = (loose.triangles.tobytes(), loose.materials.tobytes(), len(materials))
        # The normals tell a flat face from a shallow dome on the same points.
        shape = np.vstack([loose.points, loose.points + extent(loose.points) / 8 * loose.normals])
        if found := self._built.find(key, shape):
            built = found[0].moved(name, found[1])
        else:
            built = yield from self._build(name, part, has_slots=bool(materials))
            self._built.add(key, shape, built)
        if built.open_edges:
            self._request.losses.add(CadLoss.CAD_OPEN_PARTS, name, f"{built.open_edges} open edges")
        built.mesh.material_slots = [material.name if material else None for material in materials]
        check_mesh(built.mesh)
        return SceneMesh(built.mesh, materials, surfaces=built.surfaces)

    def _build(self, name: str, part: Part, has_slots: bool) -> Resumable[_Built]:
        triangles, _, _, open_edges = yield from as_stage(self._sew(part), 0, 0.3)
        keeps_triangles = self._options.keep_triangles
        if not keeps_triangles:
            regridding = regrid(triangles, self._fineness, self._request.triangulate)
            triangles, _ = yield from as_stage(regridding, 0.3, 0.7)
        merging = make_editable(name, triangles, keeps_triangles, with_uvs=True)
        mesh, triangle_corners = yield from as_stage(merging, 0.7, 1)
        if has_slots:
            # Each face takes the slot of the triangle that its first corner came from.
            face_triangles = triangle_corners[mesh.face_offsets[:-1]] // 3
            slots = triangles.materials[face_triangles].astype(np.int32)
            mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, slots)
        return _Built(mesh, triangles.surfaces, open_edges)

    def _sew(self, part: Part) -> Resumable[Sewn]:
        """Returns the part's triangles in one piece and facing outwards, with their surfaces."""
        loose, surfaces = part.triangles, part.surfaces
        if self._has_loose_faces:
            # Closing a crack adds points that are a little off a face, so surfaces are also found before.
            points, normals, triangles, faces, slots = loose
            no_seams, corner_normals = np.empty((0, 2), int), normals[triangles.ravel()]
            unsewn = CadTriangles(points, triangles, faces, surfaces, no_seams, slots, corner_normals)
            surfaces = self._find_surfaces(unsewn)
            yield 0.2
            stitching = close_cracks(loose, _MAX_GAP * self._options.scale, self._fineness.distance)
            loose = yield from as_stage(stitching, 0.2, 0.6)
        loose = orient_faces(loose, has_reliable_senses=not self._has_loose_faces)
        yield 0.7
        sewn = sew(*loose, surfaces)
        yield 0.9
        sewn.source.surfaces = self._find_surfaces(sewn.source)
        return sewn

    def _find_surfaces(self, source: CadTriangles) -> list[AnySurface]:
        """Drops the surfaces that do not fit their faces, and fits those that are missing."""
        source = replace(source, surfaces=drop_mismatched_surfaces(source))
        return recognise_surfaces(source, self._fineness.distance * _FIT_TOLERANCE)
