"""One export with topology, step by step as the stock exporter reaches each hook."""

from contextlib import ExitStack
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....formats.gltf.bmesh_encoding import Layout, add_checksums, write_extension
from ....formats.gltf.fan_layer import FANS_LOSS, count_fans, fan_index_buffers
from ....formats.gltf.names import EXT_BMESH_ENCODING, FB_NGON_ENCODING
from ....formats.gltf.record import MeshRecord
from ....formats.gltf.scene_extras import ObjectRecord, write_asset, write_object
from ....formats.gltf.storage import ViewBuffer
from ....formats.mesh_extras import EXTRAS_KEY
from ....mesh import Domain, Mesh
from ....mesh.arrays import Array
from ....mesh.model import MATERIAL_INDEX
from ....scene.losses import Losses
from ....scene.summary import Summary
from ....storage.errors import UserError
from ....storage.staging import Staging
from ...checkpoint import ViewState
from ...mesh.bulk import get_layer
from ...mesh.capture import checked_geometry, read_geometry, read_triangles
from ...progress import Progress
from ...scene.modifiers import SUBDIVISION
from ..stock import document as stock_document
from ..stock import exporter as stock_export
from ..stock.exporter import StockExport
from ..stock.views import ViewCarrier
from .cad import CadExport, CadRequest
from .meshes import MeshRecorder
from .objects import exports_own_mesh, may_lack_faces, note_geometry_losses, record_object
from .stand_ins import StandIns


class _Fans(NamedTuple):
    buffers: list[Array]
    # Each primitive draws the triangles of one slot, face by face.
    triangle_slots: Array


class ExportRun:
    def __init__(self, stock: StockExport, layout: Layout, cad: CadRequest, view: ViewState) -> None:
        self._stock = stock
        self._layout = layout
        self._losses = Losses()
        self._views = ViewBuffer()
        self._cad = CadExport(cad, stock.y_up, self._views, self._losses)
        self._stand_ins = StandIns()
        self._recorder = MeshRecorder(stock, self._stand_ins, self._losses)
        self._extensions: list[tuple[Any, str, dict[str, Any]]] = []
        self._objects: list[tuple[Any, ObjectRecord]] = []
        self._summary = Summary("quads and most n-gons" if layout is Layout.FANS else None)
        self._progress = Progress()
        self._carrier: ViewCarrier | None = None
        self._staging: Staging | None = None
        self._clean_up = ExitStack()
        self._clean_up.callback(self._progress.close)
        self._clean_up.callback(stock.close_log)
        self._clean_up.callback(view.restore)
        self._clean_up.callback(self._stand_ins.remove)

    def begin(self, asset: Any) -> None:
        stock = self._stock
        if self._layout is Layout.FANS and stock.reorders_triangles:
            raise UserError(
                "compression reorders triangles, so Fans Only would keep nothing; choose another layout"
            )
        if self._layout is not Layout.FANS or not stock.y_up:
            stock_document.set_extra(asset, EXTRAS_KEY, write_asset(stock.y_up))
        if stock.uses_gltfpack:
            self._losses.add("gltfpack does not keep topology in its copy of", stock.path.name)
        if stock.exports_instances:
            # The exporter's tree will point into evaluated data, which a later swap could free.
            self._stand_ins.cover(list(bpy.data.objects))

    def enter_scene(self, tree: Any) -> None:
        objects = stock_export.tree_objects(tree)
        self._progress.expect(len(objects), until=0.8)  # Writing takes the rest.
        self._stand_ins.cover(objects)
        if self._stock.exports_instances:
            self._recorder.note_instances()

    def enter_node(self, obj: Any) -> None:
        if not isinstance(obj, bpy.types.Object):
            self._stock.force_loose_geometry(self._recorder.has_faceless_instances)
            return
        self._stock.force_loose_geometry(may_lack_faces(obj, self._stock))
        for material in {
            *(slot.material for slot in obj.material_slots),
            *getattr(obj.data, "materials", ()),
        }:
            if material and self._stock.gather_despite_missing_groups(material):
                self._losses.add("Materials were written without their missing node groups", material.name)

    def add_mesh(
        self, gltf_mesh: Any, mesh: bpy.types.Mesh, obj: bpy.types.Object | None, shown: list[Any]
    ) -> None:
        gltf_mesh.name = self._stand_ins.original(mesh).name
        geometry = read_geometry(mesh) if self._stand_ins.is_valid(mesh) else checked_geometry(mesh)
        fans = None
        if mesh.polygons:
            self._stock.drop_forced_loose_geometry(gltf_mesh)
            if geometry and self._draws_in_order(shown):
                fans = self._find_fans(stock_export.triangle_primitives(gltf_mesh), mesh, geometry)
        self._cad.add_mesh(
            gltf_mesh, mesh, self._stand_ins.original(mesh), fans.triangle_slots if fans else None
        )
        if self._cad.replaces(gltf_mesh):
            self._losses.add(
                "Only the shape, and no material or UV, is kept of solids without their mesh", gltf_mesh.name
            )
            return
        if mesh.polygons:
            self._add_fans(gltf_mesh, mesh, fans.buffers if fans else None)
        if self._layout is Layout.FANS:
            self._summary.add(None)
            self._losses.add(FANS_LOSS, gltf_mesh.name)
        elif record := self._recorder.record(mesh, obj, gltf_mesh, geometry):
            if obj and stock_export.is_skinned(gltf_mesh) and not obj.matrix_world.is_identity:
                record.skin_matrix = np.array(obj.matrix_world, np.float64)
            extension = self._encode(record, self._layout)
            add_checksums(
                extension, None if self._stock.reorders_triangles else stock_export.drawn(gltf_mesh)
            )
            self._extensions.append((gltf_mesh.primitives[0], EXT_BMESH_ENCODING, extension))

    def _encode(self, record: MeshRecord, layout: Layout) -> dict[str, Any]:
        self._summary.add(record.mesh, record.source)
        return write_extension(record, layout, self._stock.y_up, self._views.store)

    def _add_fans(self, gltf_mesh: Any, mesh: bpy.types.Mesh, buffers: list[Array] | None) -> None:
        primitives = stock_export.triangle_primitives(gltf_mesh)
        only_fans = self._layout is Layout.FANS
        if buffers is None:
            if only_fans:
                self._losses.add(
                    "Fans Only could not follow the triangles, and keeps no polygons, of", gltf_mesh.name
                )
            return
        for primitive, buffer in zip(primitives, buffers, strict=True):
            self._stock.set_indices(primitive, buffer)
            self._extensions.append((primitive, FB_NGON_ENCODING, {}))
        if only_fans and sum(map(count_fans, buffers)) != len(self._stand_ins.original(mesh).polygons):
            self._losses.add(
                "Fans Only splits faces that no one fan can draw, and drops doubled ones, in", gltf_mesh.name
            )

    def _draws_in_order(self, materials: list[Any]) -> bool:
        stock = self._stock
        is_tiled = stock.exports_materials and any(each and stock.is_tiled(each) for each in materials)
        return not (stock.reorders_triangles or is_tiled)

    def _find_fans(self, primitives: list[Any], mesh: bpy.types.Mesh, geometry: Mesh) -> _Fans | None:
        slots = np.zeros(geometry.count(Domain.FACE), np.int32)
        if self._stock.splits_by_material and MATERIAL_INDEX in mesh.attributes:
            slots = get_layer(mesh, MATERIAL_INDEX, "value", np.int32)
        buffers = [stock_export.indices_of(primitive) for primitive in primitives]
        slots = np.repeat(slots, geometry.face_sizes - 2)
        in_fans = fan_index_buffers(geometry, read_triangles(mesh), slots, buffers)
        return None if in_fans is None else _Fans(in_fans, slots)

    def add_object(self, node: Any, obj: Any) -> None:
        self._progress.advance()
        note_geometry_losses(obj, node, self._stock, self._losses)
        is_empty_mesh = exports_own_mesh(obj, self._stock) and not obj.data.vertices
        if node.mesh is None and not is_empty_mesh:
            return
        record = record_object(obj, node, self._stock, self._losses)
        self._cad.add_node(node)
        if self._layout is Layout.FANS:
            if is_empty_mesh or any(modifier.type == SUBDIVISION for modifier in record.modifiers):
                self._losses.add("Fans Only keeps no Subdivision modifier and no empty mesh, for", obj.name)
            return
        if is_empty_mesh and (mesh_record := self._recorder.record(obj.data, obj, None, None)):
            record.empty_mesh = self._encode(mesh_record, Layout.JSON)
        self._objects.append((node, record))

    def end_gathering(self, scenes: list[Any], may_stage: bool) -> None:
        self._stand_ins.remove()
        if scenes:
            self._stock.hand_over_materials(scenes[0])
            self._carrier = ViewCarrier(scenes[0], self._views, may_stage and self._stock.is_alone_with_glb())
        if may_stage:
            self._staging = self._stock.write_aside()
            self._clean_up.callback(self._staging.discard)
            self._clean_up.callback(self._stock.restore_paths)

    def assemble(self, document: Any) -> None:
        """Runs last, because the stock Draco encoder fails on lines and points that have extensions."""
        self._stock.resolve_materials()
        if self._carrier:
            self._carrier.resolve(document)
        for primitive, name, content in self._extensions:
            stock_document.add_extension(document, primitive, name, content)
        written = {id(node) for node in document.nodes}
        for node, record in self._objects:
            stock_document.set_extra(node, EXTRAS_KEY, write_object(record))
            if record.modifiers and id(node) not in written:
                self._losses.add("GPU instances keep no modifiers", node.name)
        self._cad.assemble(document)
        for warning in self._losses.warnings():
            self._stock.warn(warning)
        self._stock.inform(self._summary.line("Exported", self._losses))

    def commit(self) -> None:
        staging, self._staging = self._staging, None
        if staging:
            if self._carrier:
                self._carrier.complete(staging.path_for(self._stock.path))
            staging.commit()

    def close(self) -> None:
        """Put the scene back as it was. Safe to call again."""
        self._clean_up.close()
