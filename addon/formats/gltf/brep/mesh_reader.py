"""Makes the editable mesh of a glTF mesh that has CAD faces, or that stands for a solid."""

from dataclasses import dataclass

import numpy as np

from ....cad.editable import CadTriangles, make_editable, weld
from ....cad.frame import Similarity, extent
from ....cad.solid import Solid
from ....cad.surfaces import Unknown, project
from ....cad.tessellation import tessellate
from ....cad.trimming import Triangulate
from ....mesh import check_mesh
from ....mesh.arrays import Array, find, have_distinct_corners, members_by_key, ordered_keys
from ....storage.json_tree import JsonNode
from ...space import to_model_space
from ..drawn_layers import DrawnLayers, Sources
from ..names import TM_BREP_FACES
from ..options import ReadOptions
from ..primitives import TRIANGLES, Primitives, is_compressed
from ..record import MeshRecord
from ..storage import Document
from .stored import CadData
from .tm_faces import read_faces

# How far a primitive may be from a face's surface and still draw it, as a share of the mesh's size.
_STRAY = 0.01


@dataclass(frozen=True)
class CadOptions:
    triangulate: Triangulate
    keep_triangles: bool = False
    retessellate: bool = False
    # As a share of each solid's size.
    tolerance: float = 1e-3


def has_cad_faces(gltf_mesh: JsonNode) -> bool:
    return any(primitive["extensions"][TM_BREP_FACES] for primitive in gltf_mesh["primitives"])


class CadMeshReader:
    """Its methods raise FormatError or MeshError. Solids are given in the file's space."""

    def __init__(
        self, gltf_mesh: JsonNode, document: Document, options: ReadOptions, cad: CadOptions
    ) -> None:
        self._name = gltf_mesh["name"].text("")
        self._cad = cad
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
        return self._from_triangles(faces, CadData(surfaces).moved(self._space))

    def _read_faces(self) -> tuple[Array, list]:
        if self._is_compressed or not self._primitives.parts:
            raise self._gltf_mesh.error(
                "must have triangles that are not compressed, for faces to be given to"
            )
        return read_faces(self._primitives)

    def read_solid(self, solid: Solid, has_reliable_senses: bool) -> MeshRecord:
        if not has_reliable_senses:
            solid = tessellate(solid, self._cad.tolerance, self._cad.triangulate).solid
        data = self.placed(solid)
        if not self._cad.retessellate and self._draws_each_face(data):
            return self._from_triangles(self._parts, data)
        return self._from_solid(data)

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

    def _from_triangles(self, faces: Array, data: CadData) -> MeshRecord:
        layers = self._layers
        welded = weld(layers.positions)
        firsts = np.unique(welded, return_index=True)[1]
        ids = welded[self._triangles]
        whole = have_distinct_corners(ids)  # The others were slivers, closed by the weld.
        drawn, parts = self._triangles[whole], self._parts[whole]
        materials = [part.node["material"].index(default=2**31) for part in self._primitives.parts]
        source = CadTriangles(
            layers.positions[firsts],
            ids[whole],
            faces[whole],
            data.surfaces,
            _split_edges(drawn, ids[whole], faces[whole]),
            np.array(materials)[parts],
            layers.normals()[drawn.ravel()],
        )
        mesh, corners = make_editable(self._name, source, self._cad.keep_triangles)
        record = MeshRecord(mesh, cad=data)
        if any(part.mode != TRIANGLES for part in self._primitives.parts):
            record.losses.append("its lines and points were left out")
        vertices = np.empty(len(mesh.positions), int)
        vertices[mesh.corner_vertices] = drawn.ravel()[corners]
        layers.add_to(
            record, Sources(vertices, drawn.ravel()[corners], parts[corners[mesh.face_offsets[:-1]] // 3])
        )
        check_mesh(mesh)
        return record

    def _from_solid(self, data: CadData) -> MeshRecord:
        assert data.solid
        result = tessellate(data.solid, self._cad.tolerance, self._cad.triangulate)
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
        mesh, corners = make_editable(self._name, source, self._cad.keep_triangles)
        record = MeshRecord(mesh, cad=data)
        if len(self._triangles):
            self._layers.add_materials(record, parts[corners[mesh.face_offsets[:-1]] // 3])
            if not self._cad.retessellate and not self._has_faces:
                record.losses.append(
                    "its triangles do not draw each CAD face once, so it was tessellated anew"
                )
            if left_out := sorted(set(self._primitives.attribute_keys) - {"POSITION", "NORMAL"}):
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


def _split_edges(drawn: Array, welded: Array, faces: Array) -> Array:
    """Where a face meets itself with other vertices, as round a cylinder. Not if it does so everywhere."""
    starts, ends, own = welded.ravel(), np.roll(welded, -1, axis=1).ravel(), np.repeat(faces, 3)
    twins = find(ordered_keys(ends, starts), ordered_keys(starts, ends))
    is_inner = (twins >= 0) & (own == own[twins]) & (own >= 0)
    is_split = is_inner & (drawn.ravel() != np.roll(drawn, -1, axis=1).ravel()[twins])
    is_split &= is_split[twins]
    ranks = np.unique(own, return_inverse=True)[1]
    is_rare = 3 * np.bincount(ranks, is_split) < np.bincount(ranks, is_inner)
    return np.column_stack([starts, ends])[is_split & is_rare[ranks]]
