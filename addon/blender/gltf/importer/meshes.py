"""Builds each mesh from its record, in the empty datablock that the stock importer makes for it."""

from dataclasses import dataclass, replace

import bpy
import numpy as np

from ....cad.editing.regions import brep_faces
from ....cad.geometry.frame import Similarity
from ....formats.gltf.reader import MeshReader
from ....formats.gltf.record import MeshRecord
from ....formats.gltf.scene_extras import NodeExtras
from ....mesh import Attribute, AttributeType, Domain, Mesh
from ....mesh.arrays import Array
from ....mesh.geometry import scaled
from ....mesh.model import ENCODED_NORMALS, SHARP_EDGE, SHARP_FACE
from ....scene.losses import Losses
from ....scene.summary import Summary
from ...cad.storage import store_cad_data
from ...mesh.apply import fill_mesh
from ...objects.placement import place_object
from ...temporary import temporary_object
from ..stock.importer import StockImport
from ..stock.primitives import HiddenTriangles
from ..stock.protocols import GltfMesh
from . import skins
from .materials import MaterialLinker


@dataclass
class _Pending:
    """A mesh that has been read, and waits for the importer to make its datablock."""

    record: MeshRecord
    hidden: HiddenTriangles


@dataclass
class _Restored:
    """What the objects that show a restored mesh still need."""

    object_materials: dict[int, bpy.types.Material | None]
    # The transform that puts a skinned mesh into its armature's rest pose.
    placement: Array | None


class MeshImport:
    """The meshes of one file. For each mesh, the hooks call `read` and then `build`."""

    def __init__(
        self,
        stock: StockImport,
        reader: MeshReader,
        materials: MaterialLinker,
        summary: Summary,
        losses: Losses,
    ) -> None:
        self.inferred_polygons = 0
        # With this, armatures will get their own rest pose back, so no mesh is moved to meet another.
        self.keeps_rest_pose = False
        self._stock = stock
        self._reader = reader
        self._materials = materials
        self._summary = summary
        self._losses = losses
        self._pending: _Pending | None = None
        self._restored: dict[bpy.types.Mesh, _Restored] = {}
        # The first mesh that was made for each source and name, and for each later copy that first mesh.
        self._first_copies: dict[tuple[int, str], bpy.types.Mesh] = {}
        self._later_copies: dict[bpy.types.Mesh, bpy.types.Mesh] = {}

    def read(self, gltf_mesh: GltfMesh, skin: int | None) -> None:
        """Reads a mesh's record, and hides its triangles. A mesh with no record is left to the importer."""
        stock = self._stock
        joint_names = stock.joint_names(skin)
        bones = tuple(bone for _, bone in joint_names)
        record = self._reader.read(stock.mesh_index(gltf_mesh), bones, self._bending_matrices(skin))
        if record is None:
            return
        record.mesh = _with_shading(skins.with_bone_names(record.mesh, joint_names), stock.shading)
        if stock.unit_scale != 1:
            record.mesh = scaled(record.mesh, stock.unit_scale)
            if record.cad:
                record.cad = record.cad.moved(Similarity(np.eye(3), stock.unit_scale))
        self._pending = _Pending(record, HiddenTriangles(gltf_mesh))

    def _bending_matrices(self, skin: int | None) -> Array | None:
        """Returns the joints' matrices in the file's units, unless one transform can stand for them all."""
        if skin is None or self.keeps_rest_pose:
            return None
        matrices = self._stock.bind_matrices(skin)
        if not len(matrices) or skins.is_rigid(matrices):
            return None
        matrices[:, :3, 3] /= self._stock.unit_scale
        return matrices

    def build(self, gltf_mesh: GltfMesh, mesh: bpy.types.Mesh, skin: int | None) -> None:
        """Fills the importer's datablock from the record that was just read, if there was one."""
        pending, self._pending = self._pending, None
        if pending:
            self._restore(gltf_mesh, mesh, pending, skin)
        elif mesh.shape_keys and not mesh.vertices:
            _renew_shape_keys(mesh, mesh.shape_keys.key_blocks.keys())
        if skin is not None:
            skins.require_finite(mesh)

    def _restore(
        self, gltf_mesh: GltfMesh, mesh: bpy.types.Mesh, pending: _Pending, skin: int | None
    ) -> None:
        record, hidden = pending.record, pending.hidden
        self._materials.fill_slots(mesh, record)
        fill_mesh(mesh, record.mesh, self._losses)
        if mesh.shape_keys and record.source is None:
            mesh.shape_keys.name = mesh.name
        self._summary.add(record.mesh, record.source)
        self.inferred_polygons += record.inferred
        if record.cad and brep_faces(record.mesh) is not None:
            store_cad_data(mesh, record.cad, record.mesh)
        hidden.reveal(mesh, record.primitive_slots, record.target_keys)
        self._materials.fill_variants(mesh, record, hidden.variant_materials())
        placement = None if skin is None else self._bind(mesh, record, skin)
        materials = {
            slot: self._materials.material(link, record.mesh.active.render_color)
            for slot, link in record.object_materials.items()
        }
        self._restored[mesh] = _Restored(materials, placement)

        if not gltf_mesh.name and record.mesh.name:
            mesh.name = record.mesh.name
        vertices_moved = skin is not None and placement is None
        if record.source is not None and not vertices_moved:
            self._note_copy(mesh, record.source, record.mesh.name)

    def _note_copy(self, mesh: bpy.types.Mesh, source: int, name: str) -> None:
        """Marks a mesh for `merge_copies` if an earlier one came from the same Blender mesh."""
        first = self._first_copies.setdefault((source, name), mesh)
        if first != mesh:
            self._later_copies[mesh] = first
            # The copy's name may be that of a mesh that is still to come.
            mesh.name = ".polykeep"

    def _bind(self, mesh: bpy.types.Mesh, record: MeshRecord, skin: int) -> Array | None:
        """Returns the transform that puts a mesh in the rest pose, or moves its vertices and returns None."""
        has_weights = record.mesh.vertex_groups or record.skin_matrix is not None
        if record.is_bound or not has_weights:
            return None
        matrices = self._stock.bind_matrices(skin)
        if record.skin_matrix is not None:
            to_world = record.skin_matrix.copy()
            to_world[:3, 3] *= self._stock.unit_scale
            matrices = matrices @ to_world
        if self.keeps_rest_pose or skins.is_rigid(matrices):
            return matrices[0]
        bones = [bone for _, bone in self._stock.joint_names(skin)]
        skins.move_vertices(mesh, record.mesh, bones, matrices)
        return None

    def finish_object(self, obj: bpy.types.Object, extras: NodeExtras) -> None:
        """Gives an object that shows a restored mesh its skin's placement and its own materials."""
        if not isinstance(obj.data, bpy.types.Mesh) or obj.data not in self._restored:
            return
        restored = self._restored[obj.data]
        if restored.placement is not None:
            place_object(obj, restored.placement, self._losses)
        for index, slot in enumerate(obj.material_slots):
            if index in restored.object_materials or index in extras.object_slots:
                material = restored.object_materials.get(index, slot.material)
                slot.link = "OBJECT"
                slot.material = material

    def merge_copies(self) -> None:
        """Makes objects share a mesh again where they did before the export.

        glTF needs a mesh for each set of materials and for each skinned object, where Blender needs only one.
        """
        if not self._later_copies:
            return
        for obj in bpy.data.objects:
            if obj.data in self._later_copies:
                obj.data = self._later_copies[obj.data]
        bpy.data.batch_remove(list(self._later_copies))


def _renew_shape_keys(mesh: bpy.types.Mesh, names: list[str]) -> None:
    """Replaces the keys of a mesh without vertices. Those that the importer adds get a random length."""
    with temporary_object(mesh) as obj:
        obj.shape_key_clear()
        for name in names:
            obj.shape_key_add(name=name, from_mix=False)


def _with_shading(model: Mesh, shading: str) -> Mesh:
    """Returns a mesh that follows the importer's Shading option, where that overrides the file."""
    if shading == "NORMALS":
        return model
    overridden = {ENCODED_NORMALS, SHARP_FACE}
    if shading == "SMOOTH":
        overridden.add(SHARP_EDGE)
    attributes = {name: layer for name, layer in model.attributes.items() if name not in overridden}
    if shading == "FLAT":
        all_faces = np.ones(model.count(Domain.FACE), bool)
        attributes[SHARP_FACE] = Attribute(Domain.FACE, AttributeType.BOOLEAN, all_faces)
    return replace(model, attributes=attributes, custom_normals=None)
