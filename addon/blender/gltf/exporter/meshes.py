"""Has the stock exporter draw each captured mesh, and adds its fans, its topology and its CAD data."""

from itertools import repeat
from typing import Any

import bpy

from ....formats.gltf.bmesh_encoding import Layout, add_checksums, write_extension
from ....formats.gltf.fan_layer import count_fans, fan_checksum
from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.mesh_polygon import write_polygons
from ....formats.gltf.names import EXT_BMESH_ENCODING, EXT_MESH_POLYGON, FB_NGON_ENCODING
from ....formats.gltf.record import MaterialLink, MeshRecord
from ....formats.gltf.small import Fans, write_small
from ....formats.gltf.storage import ViewBuffer
from ....mesh.arrays import Array
from ....mesh.batches import BATCH_CORNERS
from ....scene.losses import Losses
from ....scene.summary import Summary
from ...access import copy_properties
from ...mesh.capture import checked_geometry, read_geometry
from ...mesh.validation import needs_repair, plainly_valid, repair_copy
from ...objects.capture.occurrences import Occurrence
from ...objects.capture.scene import Capture
from ...objects.geometry import Geometry
from ...objects.placement import to_array
from ...temporary import Scratch
from ..stock import gathered
from ..stock.document import Accessors
from ..stock.exporter import StockExport
from .cad import CadExport
from .fans import GatheredMesh, MeshFans, find_fans
from .hierarchy import skinning_rig
from .records import MeshRecorder


class MeshExport:
    def __init__(
        self,
        stock: StockExport,
        layout: Layout,
        views: ViewBuffer,
        cad: CadExport,
        summary: Summary,
        losses: Losses,
        polygon_accessors: Accessors | None,
    ) -> None:
        """EXT_mesh_polygon is written if there are `polygon_accessors` to hold it."""
        self._polygon_accessors = polygon_accessors
        self.fan_checksums: set[int] = set()
        self.extensions: list[tuple[Any, str, dict[str, Any]]] = []
        self.extras: list[tuple[Any, dict[str, Any]]] = []
        self._stock = stock
        self._layout = layout
        self._views = views
        self._cad = cad
        self._summary = summary
        self._losses = losses
        self._recorder = MeshRecorder(stock, losses)
        # The exporter caches by the ids of Python objects, so those must outlive their meshes.
        self._drawn: dict[Geometry, bpy.types.Mesh] = {}
        self._gltf_meshes: dict[object, Any] = {}
        self._waiting: list[GatheredMesh] = []
        self._waiting_corners = 0
        self._valid: set[bpy.types.Object] = set()

    def enter_scene(self, capture: Capture) -> None:
        holders = dict.fromkeys(each.geometry.holder for each in capture.occurrences if each.geometry)
        self._valid = set(plainly_valid(holders))

    def gather(self, occurrence: Occurrence, uuid: str, scratch: Scratch) -> Any:
        """The glTF mesh of an occurrence whose tree node has this id; None if it draws nothing."""
        geometry, skin = occurrence.geometry, occurrence.skin if skinning_rig(occurrence) else None
        assert geometry
        mesh, shown = self._drawn_mesh(geometry, scratch), self._materials(occurrence)
        key = (mesh.session_uid, skin, shown)
        if key not in self._gltf_meshes:
            groups = geometry.holder.vertex_groups
            gltf_mesh = self._gltf_meshes[key] = self._stock.gather_mesh(
                mesh, groups, shown, (uuid, skin) if skin else None
            )
            if gltf_mesh:
                gltf_mesh.name = geometry.name
                self._enqueue(gltf_mesh, mesh, occurrence, shown)
        return self._gltf_meshes[key]

    def _enqueue(
        self, gltf_mesh: Any, mesh: bpy.types.Mesh, occurrence: Occurrence, shown: tuple[Any, ...]
    ) -> None:
        # Blender's validation, which an unrepaired mesh has passed, is stricter than our checker.
        arrays = read_geometry(mesh) if mesh == occurrence.geometry.mesh else checked_geometry(mesh)
        may_have_fans = bool(mesh.polygons and arrays and self._draws_in_order(shown))
        if self._waiting_corners + len(mesh.loops) > BATCH_CORNERS:
            self.finish_batch()
        self._waiting.append(GatheredMesh(gltf_mesh, mesh, occurrence, arrays, may_have_fans))
        self._waiting_corners += len(mesh.loops)
        if self._cad.makes_solids:  # The node must know at once whether it gets one.
            self.finish_batch()

    def finish_batch(self) -> None:
        """Adds the topology of the meshes that were gathered since the last call."""
        waiting, self._waiting, self._waiting_corners = self._waiting, [], 0
        for each, fans in zip(waiting, find_fans(waiting, self._stock.splits_by_material), strict=True):
            self._add_topology(each, fans)

    def undrawn(self, occurrence: Occurrence, scratch: Scratch) -> dict[str, Any] | None:
        """The extension object of a mesh that viewers do not get; None if the layout has none."""
        assert occurrence.geometry
        if self._layout is Layout.FANS:
            return None
        self._materials(occurrence)
        mesh = self._drawn_mesh(occurrence.geometry, scratch)
        if (record := self._recorder.record(occurrence, mesh, None, None)) is None:
            return None
        extension = self._encode(record, Layout.COMPACT if mesh.vertices else Layout.JSON)
        add_checksums(extension, None)
        return extension

    def link_materials(self, capture: Capture) -> dict[bpy.types.Material, MaterialLink | None]:
        """Has those written that only cages and node groups use."""
        cages = [each.cage.mesh for each in capture.occurrences if each.cage]
        meshes = {material: mesh for mesh in cages for material in mesh.materials}
        links = {}
        for material in capture.materials:
            self._prepare(material)
            mesh = meshes.get(material) or capture.scratch.add(bpy.data.meshes.new(""))
            links[material] = self._stock.materials.link(material, mesh, None)
        return links

    def _prepare(self, material: bpy.types.Material) -> None:
        self._stock.materials.announce(material)
        if self._stock.materials.gather_despite_missing_groups(material):
            self._losses.add(GltfLoss.GLTF_MISSING_GROUPS, material.name)

    def _materials(self, occurrence: Occurrence) -> tuple[bpy.types.Material | None, ...]:
        own, overrides = list(occurrence.geometry.mesh.materials), occurrence.object_materials
        for material in filter(None, {*own, *overrides.values()}):
            self._prepare(material)
        return tuple(overrides.get(slot, material) for slot, material in enumerate(own))

    def _drawn_mesh(self, geometry: Geometry, scratch: Scratch) -> bpy.types.Mesh:
        """The exporter trusts its mesh, so it gets a repaired copy of one that Blender would not pass."""
        if geometry not in self._drawn:
            mesh, source = geometry.mesh, geometry.source
            if isinstance(source, bpy.types.Mesh) and source != mesh:
                copy_properties(source, mesh)
            if geometry.holder not in self._valid and needs_repair(geometry.holder):
                repair_copy(mesh := scratch.add(mesh.copy()))
            self._drawn[geometry] = mesh
        return self._drawn[geometry]

    def _add_topology(self, source: GatheredMesh, fans: MeshFans | None) -> None:
        gltf_mesh, mesh, occurrence, arrays, _ = source
        original = occurrence.geometry.mesh
        self._cad.add_mesh(gltf_mesh, mesh, original, fans.triangle_slots if fans else None)
        if self._cad.replaces(gltf_mesh):
            self._losses.add(GltfLoss.CAD_SOLID_ALONE, gltf_mesh.name)
            return
        if mesh.polygons:
            self._add_fans(gltf_mesh, len(original.polygons), fans.buffers if fans else None)
            self._add_polygons(gltf_mesh, fans)
        if self._layout is Layout.FANS:
            self._summary.add(None)
            self._losses.add(GltfLoss.GLTF_FANS_ONLY, gltf_mesh.name)
        elif record := self._recorder.record(occurrence, mesh, gltf_mesh, arrays):
            if gathered.is_skinned(gltf_mesh) and not occurrence.obj.matrix_world.is_identity:
                record.skin_matrix = to_array(occurrence.obj.matrix_world)
            self._add_record(gltf_mesh, record, fans)

    def _add_record(self, gltf_mesh: Any, record: MeshRecord, fans: MeshFans | None) -> None:
        drawn = None if self._stock.reorders_triangles else gathered.drawn(gltf_mesh)
        if self._layout is Layout.SMALL:
            self._summary.add(record.mesh, record.source)
            parts = fans and Fans(gathered.drawn_parts(gltf_mesh), fans.mesh, fans.face_slots, fans.corners)
            small = write_small(record, self._stock.y_up, self._views.store, parts, drawn)
            self.extras.append((gltf_mesh.primitives[0], small))
        else:
            add_checksums(extension := self._encode(record, self._layout), drawn)
            self.extensions.append((gltf_mesh.primitives[0], EXT_BMESH_ENCODING, extension))

    def _encode(self, record: MeshRecord, layout: Layout) -> dict[str, Any]:
        self._summary.add(record.mesh, record.source)
        return write_extension(record, layout, self._stock.y_up, self._views.store)

    def _add_fans(self, gltf_mesh: Any, face_count: int, buffers: list[Array] | None) -> None:
        only_fans = self._layout is Layout.FANS
        if buffers is None:
            if only_fans:
                self._losses.add(GltfLoss.GLTF_NO_FANS, gltf_mesh.name)
            return
        for primitive, buffer in zip(gathered.triangle_primitives(gltf_mesh), buffers, strict=True):
            self._stock.set_indices(primitive, buffer)
            self.fan_checksums.add(fan_checksum(buffer))
            self.extensions.append((primitive, FB_NGON_ENCODING, {}))
        if only_fans and sum(map(count_fans, buffers)) != face_count:
            self._losses.add(GltfLoss.GLTF_SPLIT_FANS, gltf_mesh.name)

    def _add_polygons(self, gltf_mesh: Any, fans: MeshFans | None) -> None:
        if self._polygon_accessors and fans:
            polygons = write_polygons(fans.mesh, fans.face_slots, fans.corners, self._polygon_accessors.store)
            self.extensions += zip(
                gathered.triangle_primitives(gltf_mesh), repeat(EXT_MESH_POLYGON), polygons
            )
        elif self._polygon_accessors:
            self._losses.add(GltfLoss.GLTF_NO_MESH_POLYGON, gltf_mesh.name)

    def _draws_in_order(self, materials: tuple[Any, ...]) -> bool:
        stock = self._stock
        is_tiled = stock.exports_materials and any(
            each and stock.materials.is_tiled(each) for each in materials
        )
        return not (stock.reorders_triangles or is_tiled)
