"""One import of a file with topology, step by step as the stock importer reaches each hook."""

import math
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ....cad.editing.regions import brep_faces
from ....cad.geometry.frame import Similarity
from ....formats.common.mesh_extras import EXTRAS_KEY
from ....formats.gltf.brep.mesh_reader import CadOptions
from ....formats.gltf.brep.parts import part_names
from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.options import Rebuild
from ....formats.gltf.reader import MeshReader, read_options
from ....formats.gltf.record import MeshRecord
from ....formats.gltf.scene_extras import NodeExtras, is_from_polykeep, read_material_links, read_scene_states
from ....formats.gltf.topology import has_whole_mesh
from ....mesh import Attribute, AttributeType, Domain, Mesh
from ....mesh.arrays import Array
from ....mesh.geometry import scaled
from ....mesh.model import ENCODED_NORMALS, SHARP_EDGE, SHARP_FACE
from ....scene.losses import Losses
from ....scene.summary import Summary
from ....storage.json_tree import FormatError, JsonNode
from ...cad.delaunay import triangulate
from ...cad.storage import store_cad_data
from ...mesh.apply import fill_mesh
from ...mesh.tessellation import tessellate
from ...objects.apply.imported import ApplyOptions
from ...objects.apply.scene import SceneApply
from ...objects.placement import place_object
from ...progress import Progress
from ...reports import report_losses
from ..stock.importer import StockImport
from ..stock.primitives import HiddenTriangles
from . import skins
from .materials import MaterialLinker
from .objects import ImportedObjects, scale_roots, take_unit_scale

_RESTORE_OPTIONS = ("restore_collections", "restore_modifiers")
_CAD_OPTIONS = ("keep_triangles", "retessellate", "tolerance")


@dataclass
class _Pending:
    """A mesh that has been read, and waits for the importer to make its datablock."""

    record: MeshRecord
    skin: int | None
    hidden: HiddenTriangles


@dataclass
class _Restored:
    """What the objects that show a restored mesh still need."""

    object_materials: dict[int, bpy.types.Material | None]
    placement: Array | None


class ImportRun:
    def __init__(self, stock: StockImport, root: JsonNode) -> None:
        self._stock = stock
        self._losses = Losses()
        self._summary = Summary()
        self.progress = Progress()
        settings = stock.settings if stock.declares_cad else {}
        options = read_options(root)
        self._y_up = options.y_up and settings.get("cad_up_axis") != "Z"
        self._scale = settings.get("cad_scale", 1)
        chosen = {name: settings[f"cad_{name}"] for name in _CAD_OPTIONS if f"cad_{name}" in settings}
        options = replace(options, y_up=self._y_up, merge_vertices=stock.merges_vertices)
        if stock.rebuilds_polygons:
            options = replace(options, rebuild=Rebuild(tessellate, stock.unpack_draco))
        self._inferred = 0
        self._reader = MeshReader(root, stock, options, CadOptions(triangulate, **chosen), self._losses)
        self._part_names = part_names(root, stock.path.stem) if stock.declares_cad else {}
        self._materials = MaterialLinker(stock, self._losses)
        self._objects = ImportedObjects(stock, self._reader.node_extras, self._losses)
        # Where modifiers need their meshes at the size that they had, objects are scaled instead.
        self._root_scale = 1.0
        self._applies: list[SceneApply] = []
        self._node: Any = None  # the glTF node whose object is being made
        self._pending: _Pending | None = None
        self._restored: dict[bpy.types.Mesh, _Restored] = {}
        self._first_copies: dict[tuple[int, str], bpy.types.Mesh] = {}
        self._later_copies: dict[bpy.types.Mesh, bpy.types.Mesh] = {}

    def begin(self) -> None:
        stock, reader = self._stock, self._reader
        stock.fill_empty_meshes()
        for mesh in reader.meshes[len(stock.meshes) :]:
            stock.add_mesh(mesh["name"].value)
        for index, mesh in enumerate(reader.meshes):
            if stock.makes_point_cloud(index) and has_whole_mesh(mesh):
                stock.keep_as_mesh(index)
                self._losses.add(GltfLoss.GLTF_POINTS_AS_MESH, mesh["name"].text(mesh.path))
        for index, node in enumerate(stock.nodes):
            node.mesh = reader.node_meshes.get(index)
            node.name = self._part_names.get(index, node.name)
            if isinstance(node.extras, dict) and is_from_polykeep(stock.asset):
                node.extras = {key: each for key, each in node.extras.items() if key != EXTRAS_KEY}
        stock.choose_scene()
        self._scale *= take_unit_scale(stock, reader.node_extras)
        stock.unit_scale *= self._scale
        if math.isclose(stock.unit_scale, 1):
            stock.unit_scale = 1
        if any(_has_lengths(each) for each in reader.node_extras.values()):
            self._root_scale, stock.unit_scale = stock.unit_scale, 1
        stock.remove_last_nodes(reader.solid_holders)
        self.progress.expect(len(stock.nodes))

    def enter_scene(self) -> None:
        if not self._y_up or self._scale != 1 or self._root_scale != 1:
            self._stock.set_space(self._y_up)
        self._stock.hide_morph_animations()

    def enter_node(self, tree_node: Any) -> None:
        self.progress.advance()
        self._node = self._stock.mesh_node(tree_node)
        self._objects.correct_bone_length(tree_node)

    def leave_nodes(self) -> None:
        stock = self._stock
        stock.reveal_morph_animations()
        try:
            states = dict(enumerate(read_scene_states(stock.asset)))
            links = read_material_links(stock.asset)
        except FormatError as error:
            states, links = {}, []
            self._losses.add(GltfLoss.GLTF_DAMAGED_EXTRAS, stock.path.name, error)
        groups = self._objects.by_scene()
        gone = self._objects.dissolve_helpers()
        chosen = {name: stock.settings[name] for name in _RESTORE_OPTIONS if name in stock.settings}
        options = ApplyOptions(scale=stock.unit_scale, **chosen)
        for link in links if options.restore_modifiers else ():
            self._materials.material(link, "")
        for number, objects in enumerate(groups):
            kept = [each for each in objects if each not in gone]
            self._applies.append(SceneApply(kept, states.get(number), options, self._losses))
            self._applies[-1].arrange()
            if self._root_scale != 1:
                scale_roots(kept, self._root_scale, self._losses)

    def read_mesh(self, gltf_mesh: Any) -> None:
        skin = self._node.skin if self._node else None
        stock, joint_names = self._stock, self._stock.joint_names(skin)
        record = self._reader.read(stock.mesh_index(gltf_mesh), tuple(bone for _, bone in joint_names))
        if record is None:
            return
        record.mesh = _with_shading(skins.with_bone_names(record.mesh, joint_names), stock.shading)
        if stock.unit_scale != 1:
            record.mesh = scaled(record.mesh, stock.unit_scale)
            record.cad = record.cad and record.cad.moved(Similarity(np.eye(3), stock.unit_scale))
        self._pending = _Pending(record, skin, HiddenTriangles(gltf_mesh))

    def build_mesh(self, gltf_mesh: Any, mesh: bpy.types.Mesh) -> None:
        pending, self._pending = self._pending, None
        if pending:
            self._restore(gltf_mesh, mesh, pending)
        if self._node and self._node.skin is not None:
            skins.require_finite(mesh)

    def _restore(self, gltf_mesh: Any, mesh: bpy.types.Mesh, pending: _Pending) -> None:
        record, skin, hidden = pending.record, pending.skin, pending.hidden
        self._materials.fill_slots(mesh, record)
        fill_mesh(mesh, record.mesh, self._losses)
        self._summary.add(record.mesh, record.source)
        self._inferred += record.inferred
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
        # glTF needs a mesh for each set of materials and for each skinned object; Blender needs one.
        if record.source is not None and (skin is None or placement is not None):
            first = self._first_copies.setdefault((record.source, record.mesh.name), mesh)
            if first != mesh:
                self._later_copies[mesh] = first
                mesh.name = ".polykeep"  # Its name may be that of a mesh still to come.

    def _bind(self, mesh: bpy.types.Mesh, record: MeshRecord, skin: int) -> Array | None:
        """The transform for the mesh's objects, or None if its vertices were moved instead."""
        matrices = self._stock.bind_matrices(skin)
        if record.skin_matrix is not None:
            to_world = record.skin_matrix.copy()
            to_world[:3, 3] *= self._stock.unit_scale
            matrices = matrices @ to_world
        if skins.is_rigid(matrices):
            return matrices[0]
        bones = [bone for _, bone in self._stock.joint_names(skin)]
        skins.move_vertices(mesh, record.mesh, bones, matrices)
        return None

    def finish_object(self, tree_node: Any, obj: bpy.types.Object) -> None:
        self._objects.add(tree_node, obj)
        if not isinstance(obj.data, bpy.types.Mesh) or obj.data not in self._restored:
            return
        restored, record = self._restored[obj.data], self._objects.extras_of(tree_node)
        if restored.placement is not None:
            place_object(obj, restored.placement, self._losses)
        for index, slot in enumerate(obj.material_slots):
            if index in restored.object_materials or index in record.object_slots:
                material = restored.object_materials.get(index, slot.material)
                slot.link = "OBJECT"
                slot.material = material

    def finish(self) -> None:
        """Runs after the animations are made, which expect each glTF mesh to have its own shape keys."""
        if self._later_copies:
            for obj in bpy.data.objects:
                if obj.data in self._later_copies:
                    obj.data = self._later_copies[obj.data]
            bpy.data.batch_remove(list(self._later_copies))
        self._stock.when_done(self._apply_and_report)

    def _apply_and_report(self) -> None:
        remaining = {each for apply in self._applies for each in apply.finish(self._materials.by_name)}
        self._objects.tell_importer(remaining)
        report_losses(self._losses, self._stock.warn, self._stock.path.name)
        polygons = f"{self._inferred:,} polygon{'s' * (self._inferred > 1)}"
        verb = f"Inferred {polygons} and restored" if self._inferred else "Restored"
        self._stock.inform(self._summary.line(verb, self._losses))
        self.progress.close()


def _has_lengths(extras: NodeExtras) -> bool:
    kinds = {each.type for each in extras.modifiers} - {"SUBSURF", "ARMATURE"}
    return bool(kinds or extras.cage or any(map(_has_lengths, extras.instances)))


def _with_shading(model: Mesh, shading: str) -> Mesh:
    """Follow the importer's Shading option where it overrides the file."""
    if shading == "NORMALS":
        return model
    overridden = {ENCODED_NORMALS, SHARP_FACE} | ({SHARP_EDGE} if shading == "SMOOTH" else set())
    attributes = {name: each for name, each in model.attributes.items() if name not in overridden}
    if shading == "FLAT":
        attributes[SHARP_FACE] = Attribute(
            Domain.FACE, AttributeType.BOOLEAN, np.ones(model.count(Domain.FACE), bool)
        )
    return replace(model, attributes=attributes, custom_normals=None)
