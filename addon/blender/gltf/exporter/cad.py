"""Writes the CAD extensions of one export: the surfaces of faces, and solids."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ....cad.editing.planar import NotSolid, planar_solids
from ....cad.editing.regions import find_regions
from ....cad.geometry.frame import Similarity
from ....cad.geometry.solid import Solid
from ....formats.common.mesh_extras import EXTRAS_KEY
from ....formats.common.space import file_to_blender_rotation
from ....formats.gltf.brep.solid_writer import SolidWriter
from ....formats.gltf.brep.stored import CadData
from ....formats.gltf.brep.tm_faces import write_face_indices, write_surface
from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.names import KITTYCAD_BREP, TM_BREP_FACES
from ....mesh import Mesh, MeshError, check_mesh
from ....mesh.arrays import Array, members_by_key
from ....scene.losses import Losses
from ....storage.json_tree import FormatError
from ...cad.storage import CAD_PROPERTY, load_cad_data
from ...mesh.attributes import read_attributes
from ...mesh.capture import read_geometry, read_triangles
from ..stock import gathered
from ..stock.document import Accessors, add_child, add_extension, set_extra
from ..stock.protocols import AssembledDocument, GatheredMesh, GatheredNode, GatheredPrimitive


@dataclass(frozen=True)
class CadRequest:
    """The CAD options of an export."""

    faces: bool = False
    solids: bool = False
    # Whether a mesh is still written when its solid is.
    keeps_meshes: bool = True
    angle: float = 0.0
    tolerance: float = 0.0


class CadExport:
    """Collects the CAD data of each gathered mesh, and adds it to the assembled document."""

    def __init__(self, request: CadRequest, y_up: bool, accessors: Accessors, losses: Losses) -> None:
        self._request = request
        self.makes_solids = request.solids
        self._space = Similarity(file_to_blender_rotation(y_up).T)
        self._store = accessors.store
        self._losses = losses
        self._writer = SolidWriter()
        self._face_lists: list[tuple[GatheredPrimitive, dict[str, Any]]] = []
        # The indices of the solids, by the id of their glTF mesh. The mesh is held to keep its id in use.
        self._solids: dict[int, tuple[GatheredMesh, list[int]]] = {}
        self._nodes: list[tuple[GatheredNode, list[int]]] = []

    def add_mesh(
        self,
        gltf_mesh: GatheredMesh,
        mesh: bpy.types.Mesh,
        original: bpy.types.Mesh,
        triangle_slots: Array | None,
    ) -> None:
        """Makes the solids and the CAD faces of a gathered mesh, as far as they were asked for.

        `mesh` is what is drawn: `original` or its repaired copy. `triangle_slots` says which primitive draws
        each of its triangles, if that is known.
        """
        request, name = self._request, gltf_mesh.name
        if CAD_PROPERTY in (gltf_mesh.extras or ()):
            set_extra(gltf_mesh, CAD_PROPERTY, None)
        if not (request.faces or request.solids):
            if mesh.get(CAD_PROPERTY):
                self._losses.add(GltfLoss.CAD_SWITCHED_OFF, name)
            return
        if gathered.is_skinned(gltf_mesh):
            self._losses.add(GltfLoss.CAD_SKINNED, name)
            return
        try:
            models = {source: _read_checked(source) for source in {mesh, original}}
        except MeshError as fault:
            self._losses.add(GltfLoss.CAD_INVALID_MESHES, name, fault)
            return
        stored = self._load(mesh, name)
        solids = self._make_solids(models[original], original, stored, name) if request.solids else []
        if solids:
            self._solids[id(gltf_mesh)] = (gltf_mesh, solids)
        if request.faces and mesh.polygons and not self.replaces(gltf_mesh):
            if triangle_slots is None:
                self._losses.add(GltfLoss.CAD_REORDERED, name)
            else:
                self._add_faces(gltf_mesh, models[mesh], stored, triangle_slots)

    def replaces(self, gltf_mesh: GatheredMesh) -> bool:
        """Tells whether a mesh is left out of the file in favour of its solids."""
        return id(gltf_mesh) in self._solids and not self._request.keeps_meshes

    def _load(self, mesh: bpy.types.Mesh, name: str) -> CadData:
        """Returns the CAD data that is stored on a mesh, which is empty if it is missing or damaged."""
        try:
            return load_cad_data(mesh) or CadData([])
        except FormatError as error:
            self._losses.add(GltfLoss.CAD_DAMAGED, name, error)
            return CadData([])

    def _make_solids(self, model: Mesh, mesh: bpy.types.Mesh, stored: CadData, name: str) -> list[int]:
        """Writes an unedited mesh's stored solid, or else solids of flat faces. Returns their indices."""
        if solid := stored.unedited_solid(model):
            index = self._add_solid(solid)
            self._writer.tables["solids"][index]["extras"] = {EXTRAS_KEY: {"isExact": True}}
            return [index]
        try:
            solids = planar_solids(model, read_triangles(mesh))
        except NotSolid as reason:
            self._losses.add(GltfLoss.CAD_NOT_SOLID, name, reason)
            return []
        if stored.solid:
            self._losses.add(GltfLoss.CAD_EDITED_SOLIDS, name)
        return [self._add_solid(solid) for solid in solids]

    def _add_solid(self, solid: Solid) -> int:
        return self._writer.add(solid.moved(self._space))

    def _add_faces(
        self, gltf_mesh: GatheredMesh, model: Mesh, stored: CadData, triangle_slots: Array
    ) -> None:
        """Finds the CAD face of each triangle, and lists the faces for each primitive."""
        angle, tolerance = self._request.angle, self._request.tolerance
        regions = find_regions(model, stored.surfaces, angle, tolerance, stored.is_unedited(model))
        if regions.outdated:
            self._losses.add(GltfLoss.CAD_REFITTED, gltf_mesh.name, regions.outdated)
        surfaces = [write_surface(surface.moved(self._space), self._store) for surface in regions.surfaces]
        faces = np.repeat(regions.faces, model.face_sizes - 2)
        primitives = gathered.triangle_primitives(gltf_mesh)
        for primitive, rows in zip(primitives, members_by_key(triangle_slots).values(), strict=True):
            members: dict[str, Any] = {
                "faceIndices": write_face_indices(faces[rows], len(surfaces), self._store)
            }
            if surfaces:
                members["faces"] = surfaces
            self._face_lists.append((primitive, members))

    def add_node(self, node: GatheredNode) -> bool:
        """Gives a node the solids of its mesh, and tells whether there are any."""
        if node.mesh is None or id(node.mesh) not in self._solids:
            return False
        _, solids = self._solids[id(node.mesh)]
        self._nodes.append((node, solids))
        if self.replaces(node.mesh):
            node.mesh = node.weights = None
        return True

    def assemble(self, document: AssembledDocument) -> None:
        """Adds the extensions for the CAD faces and the solids to the document."""
        for primitive, members in self._face_lists:
            add_extension(document, primitive, TM_BREP_FACES, members)
        solids = self._writer.tables["solids"]
        for node, (first, *others) in self._nodes:
            add_extension(document, node, KITTYCAD_BREP, {"solid": first})
            # A node has one solid, so further bodies go on children. The node's mesh draws them all.
            for index in others:
                child = add_child(document, node, f"{node.name} {index}")
                add_extension(document, child, KITTYCAD_BREP, {"solid": index})
                if node.mesh is not None:
                    set_extra(child, EXTRAS_KEY, {"isDrawnByParent": True})
            if node.mesh is not None and not others:
                solids[first]["mesh"] = node.mesh
        if solids:
            add_extension(document, document, KITTYCAD_BREP, self._writer.tables)
            if not self._request.keeps_meshes:
                document.extensions_required.append(KITTYCAD_BREP)


def _read_checked(mesh: bpy.types.Mesh) -> Mesh:
    """Reads a mesh's geometry and attributes, and raises MeshError if they are invalid."""
    model = read_geometry(mesh)
    model.attributes = read_attributes(mesh, Losses())
    check_mesh(model)
    return model
