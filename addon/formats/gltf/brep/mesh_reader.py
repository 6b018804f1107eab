"""Builds an editable mesh from a glTF mesh that has CAD faces, or that stands for a solid."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ....cad.editing.editable import make_editable
from ....cad.editing.recognition import drop_mismatched_surfaces, recognise_surfaces
from ....cad.editing.sewing import Sewn, count_open_edges, sew
from ....cad.geometry.frame import Similarity, extent
from ....cad.geometry.nurbs import Tolerances
from ....cad.geometry.solid import Solid
from ....cad.geometry.surfaces import AnySurface
from ....cad.geometry.triangles import CadTriangles
from ....cad.resumable import run_to_end
from ....cad.tessellation.regrid import regrid
from ....cad.tessellation.solids import Tessellation, tessellate
from ....cad.tessellation.trimming import Triangulate
from ....mesh import Mesh, check_mesh
from ....mesh.arrays import Array
from ....storage.json_tree import FormatError, JsonNode
from ...common.space import file_to_blender_rotation
from ..drawn_layers import DrawnLayers, Sources
from ..names import TM_BREP_FACES
from ..options import ReadOptions
from ..primitives import TRIANGLES, Primitives, uses_draco
from ..record import MeshRecord
from ..storage import Document
from .matching import draws_each_face, nearest_primitives
from .stored import CadData
from .tm_faces import read_faces, read_faces_as_islands

# A new tessellation can supply these attributes, and no others.
_SHAPE_KEYS = {"POSITION", "NORMAL"}
# A primitive without a material gets this number, which no material has.
_NO_MATERIAL = 2**31


@dataclass(frozen=True)
class CadOptions:
    """The options for turning CAD data into a mesh."""

    triangulate: Triangulate
    # Leave the triangles as they are, instead of merging them into quads and n-gons.
    keep_triangles: bool = False
    # Tessellate the exact surfaces again, instead of using the file's triangles.
    retessellate: bool = False
    # How far a new tessellation may be from the surfaces, as a fraction of each solid's size.
    tolerance: float = 1e-3
    # Whether the file's TM_brep_faces tags are reliable.
    trusts_faces: bool = True


def has_cad_faces(gltf_mesh: JsonNode) -> bool:
    """Tells whether any primitive of the mesh has TM_brep_faces."""
    return any(primitive["extensions"][TM_BREP_FACES] for primitive in gltf_mesh["primitives"])


class CadMeshReader:
    """Reads one glTF mesh together with its CAD data.

    The methods take solids in the file's space, and raise FormatError or MeshError for damaged data.
    """

    def __init__(
        self, gltf_mesh: JsonNode, document: Document, options: ReadOptions, cad: CadOptions
    ) -> None:
        self._gltf_mesh = gltf_mesh
        self._name = gltf_mesh["name"].text("")
        self._cad = cad
        # The number of open edges in the mesh that was read last.
        self.open_edges = 0
        self._to_model_space = Similarity(file_to_blender_rotation(options.y_up))
        drawing = [primitive for primitive in gltf_mesh["primitives"] if primitive["attributes"]["POSITION"]]
        self._is_compressed = any(map(uses_draco, drawing))
        self._has_cad_faces = has_cad_faces(gltf_mesh)
        self._primitives = Primitives(document)
        if not self._is_compressed:
            for primitive in drawing:
                self._primitives.add(primitive)
        self._layers = DrawnLayers(gltf_mesh, self._primitives, options)
        parts = self._primitives.parts
        self._triangles = np.concatenate([np.empty((0, 3), int), *(part.triangles for part in parts)])
        self._triangle_parts = np.repeat(np.arange(len(parts)), [len(part.triangles) for part in parts])

    def read_surfaces(self) -> CadData:
        """Returns the surfaces that TM_brep_faces lists, in the model's space."""
        _, surfaces = self._read_face_tags()
        return CadData(surfaces).moved(self._to_model_space)

    def in_model_space(self, solid: Solid) -> CadData:
        """Returns the CAD data of a solid, converted from the file's axes to the model's."""
        return CadData([], solid).moved(self._to_model_space)

    def read_faces(self) -> MeshRecord:
        """Builds the mesh from the file's triangles, grouped into CAD faces by TM_brep_faces."""
        triangle_faces, surfaces = self._read_face_tags()
        sewn = self._sew(triangle_faces, CadData(surfaces).moved(self._to_model_space))
        if not self._cad.trusts_faces:
            sewn.source.surfaces = drop_mismatched_surfaces(sewn.source)
        sewn.source.surfaces = recognise_surfaces(sewn.source)
        return self._record_from_triangles(sewn, CadData(sewn.source.surfaces))

    def _read_face_tags(self) -> tuple[Array, list[AnySurface]]:
        """Returns the CAD face of each triangle, and the faces' surfaces in the file's space."""
        if self._is_compressed or not self._primitives.parts:
            raise self._gltf_mesh.error("must have uncompressed triangles for its CAD faces to be read")
        if self._cad.trusts_faces:
            return read_faces(self._primitives)
        return read_faces_as_islands(self._primitives)

    def read_solid(self, solid: Solid, has_reliable_senses: bool) -> MeshRecord:
        """Builds the mesh of a solid from the file's triangles if they are usable, or else tessellates it."""
        if not has_reliable_senses:
            # Tessellating also works out the senses that make the faces agree.
            solid = self._tessellate(solid).solid
        solid = solid.moved(self._to_model_space)
        data = CadData([face.surface for face in solid.faces], solid)
        parts = self._primitives.parts
        if self._cad.retessellate or not draws_each_face(parts, self._layers.positions, data.surfaces):
            fault = "do not draw each CAD face once"
            return self._record_from_tessellation(data, self._tessellate(solid), fault)
        sewn = self._sew(self._triangle_parts, data)
        if sewn.open_edges:
            # Tessellating fails without Blender. The cracks then stay, and are reported.
            with suppress(FormatError):
                tessellation = self._tessellate(solid)
                if not tessellation.failures and not count_open_edges(tessellation.triangles):
                    fault = f"leave {sewn.open_edges} edges open"
                    return self._record_from_tessellation(data, tessellation, fault)
        return self._record_from_triangles(sewn, data)

    def _tessellate(self, solid: Solid) -> Tessellation:
        return tessellate(solid, self._cad.tolerance, self._cad.triangulate)

    def _sew(self, triangle_faces: Array, data: CadData) -> Sewn:
        """Welds the file's triangles into one surface. `triangle_faces` has the CAD face of each."""
        parts = self._primitives.parts
        materials = np.array([part.node["material"].index(default=_NO_MATERIAL) for part in parts])
        return sew(
            self._layers.positions,
            self._layers.normals(),
            self._triangles,
            triangle_faces,
            materials[self._triangle_parts],
            data.surfaces,
            data.solid is not None,
        )

    def _record_from_triangles(self, sewn: Sewn, data: CadData) -> MeshRecord:
        """Builds the editable mesh from the file's sewn triangles, with all the data that they draw."""
        triangles = sewn.source
        gltf_vertices = self._triangles.ravel()[sewn.corners]
        triangle_parts = self._triangle_parts[sewn.triangles]
        keys = set(self._primitives.attribute_keys)
        # New vertices would have none of the file's other data.
        if self._cad.retessellate and keys <= _SHAPE_KEYS and not self._primitives.target_count:
            fineness = Tolerances(self._cad.tolerance * extent(triangles.points))
            triangles, origins = run_to_end(regrid(triangles, fineness, self._cad.triangulate))
            data = CadData(triangles.surfaces)
            gltf_vertices = gltf_vertices.reshape(-1, 3)[origins].ravel()
            triangle_parts = triangle_parts[origins]
        mesh, corners = run_to_end(
            make_editable(self._name, triangles, self._cad.keep_triangles, with_uvs="TEXCOORD_0" not in keys)
        )
        record = MeshRecord(mesh, cad=data)
        self.open_edges = sewn.open_edges
        if any(part.mode != TRIANGLES for part in self._primitives.parts):
            record.losses.append("its lines and points were left out")
        corner_sources = gltf_vertices[corners]
        vertex_sources = np.empty(len(mesh.positions), int)
        vertex_sources[mesh.corner_vertices] = corner_sources
        face_parts = triangle_parts[_face_triangles(mesh, corners)]
        self._layers.add_to(record, Sources(vertex_sources, corner_sources, face_parts))
        check_mesh(mesh)
        return record

    def _record_from_tessellation(self, data: CadData, tessellation: Tessellation, fault: str) -> MeshRecord:
        """Builds the editable mesh from a new tessellation. `fault` says why the file's own will not do."""
        self.open_edges = 0 if tessellation.failures else count_open_edges(tessellation.triangles)
        triangle_parts = self._find_primitives(tessellation, data.surfaces)
        triangles = CadTriangles(
            tessellation.points,
            tessellation.triangles,
            tessellation.faces,
            data.surfaces,
            tessellation.seams,
            materials=np.zeros_like(tessellation.faces),
            normals=np.zeros((tessellation.triangles.size, 3)),
        )
        mesh, corners = run_to_end(
            make_editable(self._name, triangles, self._cad.keep_triangles, with_uvs=True)
        )
        record = MeshRecord(mesh, cad=data)
        if len(self._triangles):
            self._layers.add_materials(record, triangle_parts[_face_triangles(mesh, corners)])
        record.losses += self._tessellation_losses(tessellation, len(data.surfaces), fault)
        check_mesh(mesh)
        return record

    def _find_primitives(self, tessellation: Tessellation, surfaces: list[AnySurface]) -> Array:
        """Returns, for each new triangle, the primitive whose material it should take."""
        materials = {part.node["material"].value for part in self._primitives.parts}
        if len(materials) < 2 or not len(self._triangles):
            return np.zeros(len(tessellation.faces), int)
        drawn_centres = self._layers.positions[self._triangles].astype(np.float64).mean(axis=1)
        return nearest_primitives(tessellation, surfaces, drawn_centres, self._triangle_parts)

    def _tessellation_losses(self, tessellation: Tessellation, face_count: int, fault: str) -> list[str]:
        """Returns the messages that say why the solid was tessellated again, and what that left out."""
        losses = []
        if len(self._triangles):
            if not self._cad.retessellate and not self._has_cad_faces:
                losses.append(f"its triangles {fault}, so it was tessellated anew")
            if left_out := sorted(set(self._primitives.attribute_keys) - _SHAPE_KEYS):
                losses.append(f"the new tessellation has no {', '.join(left_out)}")
        elif self._is_compressed:
            losses.append("its triangles are compressed, so it was tessellated anew, without materials")
        if tessellation.failures:
            face, cause = next(iter(tessellation.failures.items()))
            counts = f"{len(tessellation.failures)} of its {face_count} CAD faces"
            losses.append(f"{counts} could not be tessellated (face {face}: {cause})")
        return losses


def _face_triangles(mesh: Mesh, corners: Array) -> Array:
    """Returns a triangle that each face was made from. `corners` has each corner's triangle corner."""
    return corners[mesh.face_offsets[:-1]] // 3
