"""The CAD extensions in one export."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ....cad.editing.planar import NotSolid, planar_solids
from ....cad.editing.regions import find_regions
from ....cad.geometry.frame import Similarity
from ....cad.geometry.solid import Solid
from ....formats.common.mesh_extras import EXTRAS_KEY
from ....formats.common.space import to_model_space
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


@dataclass(frozen=True)
class CadRequest:
    faces: bool = False
    solids: bool = False
    keeps_meshes: bool = True
    angle: float = 0.0
    tolerance: float = 0.0


class CadExport:
    def __init__(self, request: CadRequest, y_up: bool, accessors: Accessors, losses: Losses) -> None:
        self._request = request
        self.makes_solids = request.solids
        self._space = Similarity(to_model_space(y_up).T)
        self._store = accessors.store
        self._losses = losses
        self._writer = SolidWriter()
        self._face_lists: list[tuple[Any, dict[str, Any]]] = []
        # By the id of a glTF mesh: the mesh, to keep the id in use, and the indices of its solids.
        self._solids: dict[int, tuple[Any, list[int]]] = {}
        self._nodes: list[tuple[Any, list[int]]] = []

    def add_mesh(
        self, gltf_mesh: Any, mesh: bpy.types.Mesh, original: bpy.types.Mesh, triangle_slots: Array | None
    ) -> None:
        """`mesh` is what is drawn: `original` or its repaired copy.

        `triangle_slots` says which primitive draws each of its triangles, if that is known.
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
            models = {each: _read_checked(each) for each in {mesh, original}}
        except MeshError as fault:
            self._losses.add(GltfLoss.CAD_INVALID_MESHES, name, fault)
            return
        stored = self._load(mesh, name)
        if request.solids and (solids := self._make_solids(models[original], original, stored, name)):
            self._solids[id(gltf_mesh)] = (gltf_mesh, solids)
        if request.faces and mesh.polygons and not self.replaces(gltf_mesh):
            if triangle_slots is None:
                self._losses.add(GltfLoss.CAD_REORDERED, name)
            else:
                self._add_faces(gltf_mesh, models[mesh], stored, triangle_slots)

    def replaces(self, gltf_mesh: Any) -> bool:
        return id(gltf_mesh) in self._solids and not self._request.keeps_meshes

    def _load(self, mesh: bpy.types.Mesh, name: str) -> CadData:
        try:
            return load_cad_data(mesh) or CadData([])
        except FormatError as error:
            self._losses.add(GltfLoss.CAD_DAMAGED, name, error)
            return CadData([])

    def _make_solids(self, model: Mesh, mesh: bpy.types.Mesh, stored: CadData, name: str) -> list[int]:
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

    def _add_faces(self, gltf_mesh: Any, model: Mesh, stored: CadData, triangle_slots: Array) -> None:
        angle, tolerance = self._request.angle, self._request.tolerance
        regions = find_regions(model, stored.surfaces, angle, tolerance, stored.is_unedited(model))
        if regions.outdated:
            self._losses.add(GltfLoss.CAD_REFITTED, gltf_mesh.name, regions.outdated)
        surfaces = [write_surface(each.moved(self._space), self._store) for each in regions.surfaces]
        faces = np.repeat(regions.faces, model.face_sizes - 2)
        primitives = gathered.triangle_primitives(gltf_mesh)
        for primitive, rows in zip(primitives, members_by_key(triangle_slots).values(), strict=True):
            members = {"faceIndices": write_face_indices(faces[rows], len(surfaces), self._store)}
            self._face_lists.append((primitive, members | ({"faces": surfaces} if surfaces else {})))

    def add_node(self, node: Any) -> bool:
        """Returns whether it has a solid."""
        if id(node.mesh) not in self._solids:
            return False
        self._nodes.append((node, self._solids[id(node.mesh)][1]))
        if self.replaces(node.mesh):
            node.mesh = node.weights = None
        return True

    def assemble(self, document: Any) -> None:
        for primitive, members in self._face_lists:
            add_extension(document, primitive, TM_BREP_FACES, members)
        solids = self._writer.tables["solids"]
        for node, (first, *others) in self._nodes:
            add_extension(document, node, KITTYCAD_BREP, {"solid": first})
            # A node has one solid, so further bodies go on children. The node's mesh draws them all.
            for index in others:
                child = add_child(document, node, f"{node.name} {index}")
                add_extension(document, child, KITTYCAD_BREP, {"solid": index})
                set_extra(child, EXTRAS_KEY, node.mesh is not None and {"isDrawnByParent": True})
            if node.mesh is not None and not others:
                solids[first]["mesh"] = node.mesh
        if solids:
            add_extension(document, document, KITTYCAD_BREP, self._writer.tables)
            if not self._request.keeps_meshes:
                document.extensions_required.append(KITTYCAD_BREP)


def _read_checked(mesh: bpy.types.Mesh) -> Mesh:
    model = read_geometry(mesh)
    model.attributes = read_attributes(mesh, Losses())
    check_mesh(model)
    return model
