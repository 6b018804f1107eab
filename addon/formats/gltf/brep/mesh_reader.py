"""Makes the editable mesh of a glTF mesh that has CAD faces, or that stands for a solid."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ....cad.editing.editable import make_editable
from ....cad.editing.recognition import recognise_surfaces, without_strays
from ....cad.editing.sewing import Sewn, count_open_edges, sew
from ....cad.geometry.frame import Similarity, extent
from ....cad.geometry.nurbs import Fineness
from ....cad.geometry.solid import Solid
from ....cad.geometry.surfaces import Unknown, project
from ....cad.geometry.triangles import CadTriangles
from ....cad.tessellation.regrid import regrid
from ....cad.tessellation.solids import Tessellation, tessellate
from ....cad.tessellation.trimming import Triangulate
from ....mesh import check_mesh
from ....mesh.arrays import Array, members_by_key
from ....storage.json_tree import FormatError, JsonNode
from ...common.space import to_model_space
from ..drawn_layers import DrawnLayers, Sources
from ..names import TM_BREP_FACES
from ..options import ReadOptions
from ..primitives import TRIANGLES, Primitives, is_compressed
from ..record import MeshRecord
from ..storage import Document
from .stored import CadData
from .tm_faces import read_faces, read_faces_as_islands

# How far a primitive may be from a face's surface and still draw it, as a share of the mesh's size.
_STRAY = 0.01
_SHAPE_KEYS = {"POSITION", "NORMAL"}


@dataclass(frozen=True)
class CadOptions:
    triangulate: Triangulate
    keep_triangles: bool = False
    retessellate: bool = False
    # As a share of each solid's size.
    tolerance: float = 1e-3
    trusts_faces: bool = True


def has_cad_faces(gltf_mesh: JsonNode) -> bool:
    return any(primitive["extensions"][TM_BREP_FACES] for primitive in gltf_mesh["primitives"])


class CadMeshReader:
    """Its methods raise FormatError or MeshError. Solids are given in the file's space."""

    def __init__(
        self, gltf_mesh: JsonNode, document: Document, options: ReadOptions, cad: CadOptions
    ) -> None:
        self._name = gltf_mesh["name"].text("")
        self._cad = cad
        # Of the mesh that was read last.
        self.open_edges = 0
        self._space = Similarity(to_model_space(options.y_up))
        drawing = [each for each in gltf_mesh["primitives"] if each["attributes"]["POSITION"]]
        self._is_compressed = any(map(is_compressed, drawing))
        self._has_faces = has_cad_faces(gltf_mesh)
        self._gltf_mesh = gltf_mesh
        self._primitives = Primitives(document)
        for primitive in () if self._is_compressed else drawing:
            self._primitives.add(primitive)
        self._layers = DrawnLayers(gltf_mesh, self._primitives, options)
        parts = self._primitives.parts
        self._triangles = np.concatenate([np.empty((0, 3), int), *(part.triangles for part in parts)])
        self._parts = np.repeat(np.arange(len(parts)), [len(part.triangles) for part in parts])

    def read_surfaces(self) -> CadData:
        """Those of TM_brep_faces."""
        return CadData(self._read_faces()[1]).moved(self._space)

    def placed(self, solid: Solid) -> CadData:
        return CadData([], solid).moved(self._space)

    def read_faces(self) -> MeshRecord:
        faces, surfaces = self._read_faces()
        sewn = self._sew(faces, CadData(surfaces).moved(self._space))
        if not self._cad.trusts_faces:
            sewn.source.surfaces = without_strays(sewn.source)
        sewn.source.surfaces = recognise_surfaces(sewn.source)
        return self._from_triangles(sewn, CadData(sewn.source.surfaces))

    def _read_faces(self) -> tuple[Array, list]:
        if self._is_compressed or not self._primitives.parts:
            raise self._gltf_mesh.error(
                "must have triangles that are not compressed, for faces to be given to"
            )
        return (read_faces if self._cad.trusts_faces else read_faces_as_islands)(self._primitives)

    def read_solid(self, solid: Solid, has_reliable_senses: bool) -> MeshRecord:
        if not has_reliable_senses:
            solid = tessellate(solid, self._cad.tolerance, self._cad.triangulate).solid
        data = self.placed(solid)
        if self._cad.retessellate or not self._draws_each_face(data):
            return self._from_solid(data, self._tessellate(data), "do not draw each CAD face once")
        sewn = self._sew(self._parts, data)
        if sewn.open_edges:
            with suppress(FormatError):  # Without Blender the cracks stay, and are reported.
                result = self._tessellate(data)
                if not result.failures and not count_open_edges(result.triangles):
                    return self._from_solid(data, result, f"leave {sewn.open_edges} edges open")
        return self._from_triangles(sewn, data)

    def _tessellate(self, data: CadData) -> Tessellation:
        assert data.solid
        return tessellate(data.solid, self._cad.tolerance, self._cad.triangulate)

    def _draws_each_face(self, data: CadData) -> bool:
        """Whether there is one primitive for each face, in order."""
        parts, points = self._primitives.parts, self._layers.positions.astype(np.float64)
        if len(parts) != len(data.surfaces) or not all(len(part.triangles) for part in parts):
            return False
        allowed = _STRAY * extent(points)
        return all(
            isinstance(surface, Unknown)
            or project(surface, points[part.indices[:: len(part.indices) // 32 + 1]])[0].max() <= allowed
            for part, surface in zip(parts, data.surfaces, strict=True)
        )

    def _sew(self, faces: Array, data: CadData) -> Sewn:
        layers = self._layers
        materials = np.array([part.node["material"].index(default=2**31) for part in self._primitives.parts])
        return sew(
            layers.positions,
            layers.normals(),
            self._triangles,
            faces,
            materials[self._parts],
            data.surfaces,
            data.solid is not None,
        )

    def _from_triangles(self, sewn: Sewn, data: CadData) -> MeshRecord:
        source, drawn, parts = sewn.source, self._triangles.ravel()[sewn.corners], self._parts[sewn.triangles]
        keys = set(self._primitives.attribute_keys)
        # New vertices would have none of the file's other data.
        if self._cad.retessellate and keys <= _SHAPE_KEYS and not self._primitives.target_count:
            fineness = Fineness(self._cad.tolerance * extent(source.points))
            source, origins = regrid(source, fineness, self._cad.triangulate)
            data = CadData(source.surfaces)
            drawn, parts = drawn.reshape(-1, 3)[origins].ravel(), parts[origins]
        mesh, corners = make_editable(self._name, source, self._cad.keep_triangles, "TEXCOORD_0" not in keys)
        record, self.open_edges = MeshRecord(mesh, cad=data), sewn.open_edges
        if any(part.mode != TRIANGLES for part in self._primitives.parts):
            record.losses.append("its lines and points were left out")
        vertices = np.empty(len(mesh.positions), int)
        vertices[mesh.corner_vertices] = drawn[corners]
        self._layers.add_to(
            record, Sources(vertices, drawn[corners], parts[corners[mesh.face_offsets[:-1]] // 3])
        )
        check_mesh(mesh)
        return record

    def _from_solid(self, data: CadData, result: Tessellation, fault: str) -> MeshRecord:
        """`fault` says what is wrong with the file's own triangles."""
        self.open_edges = 0 if result.failures else count_open_edges(result.triangles)
        parts = self._nearest_parts(result.points[result.triangles].mean(axis=1), result.faces, data)
        source = CadTriangles(
            result.points,
            result.triangles,
            result.faces,
            data.surfaces,
            result.seams,
            np.zeros_like(result.faces),
            np.zeros((result.triangles.size, 3)),
        )
        mesh, corners = make_editable(self._name, source, self._cad.keep_triangles, with_uvs=True)
        record = MeshRecord(mesh, cad=data)
        if len(self._triangles):
            self._layers.add_materials(record, parts[corners[mesh.face_offsets[:-1]] // 3])
            if not self._cad.retessellate and not self._has_faces:
                record.losses.append(f"its triangles {fault}, so it was tessellated anew")
            if left_out := sorted(set(self._primitives.attribute_keys) - _SHAPE_KEYS):
                record.losses.append(f"the new tessellation has no {', '.join(left_out)}")
        elif self._is_compressed:
            record.losses.append(
                "its triangles are compressed, so it was tessellated anew, without materials"
            )
        if result.failures:
            first, cause = next(iter(result.failures.items()))
            counts = f"{len(result.failures)} of its {len(data.surfaces)} CAD faces"
            record.losses.append(f"{counts} could not be tessellated (face {first}: {cause})")
        check_mesh(mesh)
        return record

    def _nearest_parts(self, centres: Array, faces: Array, data: CadData) -> Array:
        """For each new triangle, the primitive that drew its CAD face, for the sake of its material."""
        parts = np.zeros(len(faces), int)
        if len({part.node["material"].value for part in self._primitives.parts}) < 2 or not len(
            self._triangles
        ):
            return parts
        drawn = self._layers.positions[self._triangles].astype(np.float64).mean(axis=1)
        for face, rows in members_by_key(faces).items():
            surface, distances = (
                data.surfaces[face],
                np.linalg.norm(drawn - centres[rows[len(rows) // 2]], axis=1),
            )
            near = np.argsort(distances)[:64]
            if not isinstance(surface, Unknown):  # A triangle on the surface beats a nearer one beside it.
                distances[near] += 100 * project(surface, drawn[near])[0]
            parts[rows] = self._parts[near[distances[near].argmin()]]
        return parts
