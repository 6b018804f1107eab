"""One import of a file with topology, step by step as the stock importer reaches each hook."""

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ....cad.frame import Similarity
from ....formats.gltf.names import EXT_BMESH_ENCODING
from ....formats.gltf.options import ReadOptions
from ....formats.gltf.reader import declares_fans_for_all, has_whole_mesh, read_mesh
from ....formats.gltf.record import MeshRecord
from ....formats.gltf.scene_extras import ObjectRecord, is_from_polykeep, is_y_up, read_object
from ....formats.mesh_extras import EXTRAS_KEY
from ....mesh import Attribute, AttributeType, Domain, Mesh, MeshError
from ....mesh.arrays import Array
from ....mesh.geometry import scaled
from ....mesh.model import ENCODED_NORMALS, SHARP_EDGE, SHARP_FACE
from ....scene.losses import Losses
from ....scene.summary import Summary
from ....storage.json_tree import FormatError, JsonNode
from ...cad.storage import store_cad_data
from ...mesh.apply import fill_mesh
from ...progress import Progress
from ...scene.modifiers import restore_modifiers
from ...scene.placement import place_object
from ..stock.importer import StockImport
from ..stock.primitives import HiddenTriangles
from . import skins
from .cad import CadImport
from .materials import MaterialLinker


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
        overrides = stock.settings if stock.declares_cad else {}
        self._scale = overrides.get("cad_scale", 1)
        stock.unit_scale *= self._scale
        self._options = ReadOptions(
            is_y_up(stock.asset) and overrides.get("cad_up_axis") != "Z",
            stock.merges_vertices,
            material_count=len(list(root["materials"])),
            all_fans=declares_fans_for_all(root),
        )
        self._losses = Losses()
        self._summary = Summary()
        self.progress = Progress()
        self._cad = CadImport(stock, root, self._losses)
        self._materials = MaterialLinker(stock, self._losses)
        self._objects: dict[int, ObjectRecord] = {}
        self._node: Any = None  # the glTF node whose object is being made
        self._pending: _Pending | None = None
        self._restored: dict[bpy.types.Mesh, _Restored] = {}
        self._first_copies: dict[tuple[int, str], bpy.types.Mesh] = {}
        self._later_copies: dict[bpy.types.Mesh, bpy.types.Mesh] = {}

    def begin(self) -> None:
        self._cad.begin()
        self._stock.choose_scene()
        self.progress.expect(len(self._stock.nodes))
        if not is_from_polykeep(self._stock.asset):
            return
        for index, node in enumerate(self._stock.nodes):
            if not isinstance(node.extras, dict) or EXTRAS_KEY not in node.extras:
                continue
            try:
                record = self._objects[id(node)] = read_object(JsonNode(vars(node), f"/nodes/{index}"))
                if record.empty_mesh and node.mesh is None:
                    node.mesh = self._stock.add_mesh(None, {EXT_BMESH_ENCODING: record.empty_mesh})
            except FormatError as error:
                self._losses.note(f"the modifiers and slots of object '{node.name}' were left out: {error}")
            del node.extras[EXTRAS_KEY]  # It would become a custom property.

    def enter_scene(self) -> None:
        if not self._options.y_up or self._scale != 1:
            self._stock.set_space(self._options.y_up)
        self._stock.hide_morph_animations()

    def enter_node(self, tree_node: Any) -> None:
        self.progress.advance()
        self._node = self._stock.mesh_node(tree_node)

    def leave_nodes(self) -> None:
        self._stock.reveal_morph_animations()

    def read_mesh(self, gltf_mesh: Any) -> None:
        skin = self._node.skin if self._node else None
        stock, joint_names = self._stock, self._stock.joint_names(skin)
        options = replace(self._options, joint_names=tuple(bone for _, bone in joint_names))
        source = stock.mesh_json(gltf_mesh)
        name = gltf_mesh.name or source.path
        try:
            record = self._read_best(gltf_mesh, source, options)
        except (FormatError, MeshError) as error:
            is_drawn = any(each["attributes"]["POSITION"] for each in source["primitives"])
            if not is_drawn and self._cad.is_solid(gltf_mesh):
                raise FormatError(str(error)) from None
            result = "was imported as triangles" if is_drawn else "is empty"
            self._losses.note(f"mesh '{name}' {result}, because its topology cannot be used: {error}")
            return
        if record is None:
            if not (stock.declares_topology or stock.declares_cad) and any(
                each["indices"] for each in source["primitives"]
            ):
                self._losses.add("Another program has removed the topology of", name)
            return
        for loss in record.losses:
            self._losses.note(f"mesh '{name}': {loss}")
        record.mesh = _with_shading(skins.with_bone_names(record.mesh, joint_names), stock.shading)
        if stock.unit_scale != 1:
            record.mesh = scaled(record.mesh, stock.unit_scale)
            record.cad = record.cad and record.cad.moved(Similarity(np.eye(3), stock.unit_scale))
        self._pending = _Pending(record, skin, HiddenTriangles(gltf_mesh))

    def _read_best(self, gltf_mesh: Any, source: JsonNode, options: ReadOptions) -> MeshRecord | None:
        """A whole mesh comes before CAD data, and that before fans."""
        if has_whole_mesh(source) and not self._cad.prefers_solid(gltf_mesh):
            if record := read_mesh(source, self._stock, options):
                record.cad = self._cad.data_of_whole(gltf_mesh, source, record.mesh, options)
            return record
        return self._cad.read_mesh(gltf_mesh, source, options) or read_mesh(source, self._stock, options)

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
        if record.cad:
            store_cad_data(mesh, record.cad, record.mesh)
        hidden.reveal(mesh, record.primitive_slots, record.target_keys)
        placement = None if skin is None else self._bind(mesh, record, skin)
        materials = {
            slot: self._materials.material(link, record.mesh)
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

    def finish_object(self, obj: bpy.types.Object) -> None:
        if not isinstance(obj.data, bpy.types.Mesh) or obj.data not in self._restored:
            return
        restored = self._restored[obj.data]
        if restored.placement is not None:
            place_object(obj, restored.placement)
        record = self._objects.get(id(self._node), ObjectRecord())
        for index, slot in enumerate(obj.material_slots):
            if index in restored.object_materials or index in record.object_slots:
                material = restored.object_materials.get(index, slot.material)
                slot.link = "OBJECT"
                slot.material = material
        restore_modifiers(obj, record.modifiers, self._losses)

    def finish(self) -> None:
        """Runs after the animations are made, which expect each glTF mesh to have its own shape keys."""
        if self._later_copies:
            for obj in bpy.data.objects:
                if obj.data in self._later_copies:
                    obj.data = self._later_copies[obj.data]
            bpy.data.batch_remove(list(self._later_copies))
        for warning in self._losses.warnings():
            self._stock.warn(warning)
        self._stock.inform(self._summary.line("Restored", self._losses))
        self.progress.close()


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
