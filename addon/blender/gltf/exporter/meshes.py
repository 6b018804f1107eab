"""Has the stock exporter draw each captured mesh, and adds its fans, its topology and its CAD data."""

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
from ...access import copy_properties, present
from ...materials.baking.registry import fallback_of
from ...mesh.capture import checked_geometry, read_geometry
from ...mesh.validation import certainly_valid_objects, needs_repair, repair_copy
from ...objects.capture.occurrences import Occurrence
from ...objects.capture.scene import Capture
from ...objects.geometry import Geometry
from ...objects.placement import to_array
from ...temporary import Scratch
from ..stock import gathered
from ..stock.document import Accessors, PendingExtension
from ..stock.exporter import SlotMaterials, StockExport
from ..stock.protocols import GatheredMesh, GatheredPrimitive
from .cad import CadExport
from .fans import MeshFans, QueuedMesh, find_fans
from .hierarchy import skinning_rig
from .records import MeshRecorder


class MeshExport:
    """The meshes of one export. Their `extensions` and `extras` wait until the document is assembled."""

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
        """Prepares the export. EXT_mesh_polygon is written only if `polygon_accessors` is given."""
        self._polygon_accessors = polygon_accessors
        self.fan_checksums: set[int] = set()
        # The entries of the datablock tables refer to these by index.
        self.material_links: list[MaterialLink] = []
        self.extensions: list[PendingExtension] = []
        self.extras: list[tuple[GatheredPrimitive, dict[str, Any]]] = []
        # Each scene is baked anew, but all must refer to one material for the artist's.
        self._table_links: dict[bpy.types.Material, MaterialLink | None] = {}
        self._stock = stock
        self._layout = layout
        self._views = views
        self._cad = cad
        self._summary = summary
        self._losses = losses
        self._recorder = MeshRecorder(stock, losses)
        # The exporter caches by the id of a mesh's Python object, so those objects are kept alive here.
        self._drawn: dict[Geometry, bpy.types.Mesh] = {}
        self._gltf_meshes: dict[object, GatheredMesh | None] = {}
        self._waiting: list[QueuedMesh] = []
        self._waiting_corners = 0
        # The objects whose meshes are known to need no repair.
        self._valid: set[bpy.types.Object] = set()

    def enter_scene(self, capture: Capture) -> None:
        """Checks all the meshes of a scene at once, which spares most of them Blender's validation."""
        self._recorder.keeps_source = capture.inventory.keeps_source
        geometries = (occurrence.geometry for occurrence in capture.occurrences)
        objects = dict.fromkeys(geometry.obj for geometry in geometries if geometry)
        self._valid = set(certainly_valid_objects(objects))

    def gather(self, occurrence: Occurrence, node_uuid: str, scratch: Scratch) -> GatheredMesh | None:
        """Returns the glTF mesh for an occurrence and its tree node, or None if it draws nothing."""
        geometry = present(occurrence.geometry)
        skin = occurrence.skin if skinning_rig(occurrence) else None
        mesh = self._drawn_mesh(geometry, scratch)
        materials = self._prepare_slots(occurrence)
        key = (mesh.session_uid, skin, materials)
        if key not in self._gltf_meshes:
            groups = geometry.obj.vertex_groups
            gltf_mesh = self._stock.gather_mesh(mesh, groups, materials, node_uuid, skin)
            self._gltf_meshes[key] = gltf_mesh
            if gltf_mesh:
                gltf_mesh.name = geometry.name
                self._enqueue(gltf_mesh, mesh, occurrence, materials)
        return self._gltf_meshes[key]

    def _enqueue(
        self, gltf_mesh: GatheredMesh, mesh: bpy.types.Mesh, occurrence: Occurrence, materials: SlotMaterials
    ) -> None:
        """Adds a gathered mesh to the batch that waits for topology."""
        is_repaired = mesh != present(occurrence.geometry).mesh
        # Blender's validation, which an unrepaired mesh has passed, is stricter than our checker.
        arrays = checked_geometry(mesh) if is_repaired else read_geometry(mesh)
        may_have_fans = bool(mesh.polygons and arrays and self._draws_in_order(materials))
        if self._waiting_corners + len(mesh.loops) > BATCH_CORNERS:
            self.finish_batch()
        self._waiting.append(QueuedMesh(gltf_mesh, mesh, occurrence, arrays, may_have_fans))
        self._waiting_corners += len(mesh.loops)
        # The node must know at once whether it gets a solid.
        if self._cad.makes_solids:
            self.finish_batch()

    def finish_batch(self) -> None:
        """Adds the topology of the meshes that were gathered since the last call."""
        batch = self._waiting
        self._waiting = []
        self._waiting_corners = 0
        for queued, fans in zip(batch, find_fans(batch, self._stock.splits_by_material), strict=True):
            self._add_topology(queued, fans)

    def encode_undrawn(self, occurrence: Occurrence, scratch: Scratch) -> dict[str, Any] | None:
        """Returns the extension object for a mesh that no primitive draws, or None if it cannot be stored."""
        if self._layout is Layout.FANS:
            return None
        self._prepare_slots(occurrence)
        mesh = self._drawn_mesh(present(occurrence.geometry), scratch)
        record = self._recorder.record(occurrence, mesh, None, None)
        if record is None:
            return None
        extension = self._encode(record, Layout.COMPACT if mesh.vertices else Layout.JSON)
        add_checksums(extension, None)
        return extension

    def link_materials(self, capture: Capture) -> None:
        """Ties the table's materials to the file's, and writes those that only cages and node groups use."""
        cages = [occurrence.cage.mesh for occurrence in capture.occurrences if occurrence.cage]
        meshes = {material: mesh for mesh in cages for material in mesh.materials}
        for material, entry in capture.materials.items():
            link = self._stock.materials.existing_link(material) or self._table_links.get(material)
            if entry.is_linked and link is None:
                look = fallback_of(material)
                self._prepare_material(look)
                mesh = meshes.get(material) or capture.scratch.add(bpy.data.meshes.new(""))
                link = self._table_links[material] = self._stock.materials.link(look, mesh, None)
                if link and look != material:  # An import goes by the name once an optimiser has moved it.
                    self._stock.materials.rename(link, material.name)
            if link:
                entry.record.material = len(self.material_links)
                self.material_links.append(link)

    def _prepare_material(self, material: bpy.types.Material) -> None:
        """Makes a material safe for the exporter to gather."""
        self._stock.materials.announce(material)
        if self._stock.materials.gather_despite_missing_groups(material):
            self._losses.add(GltfLoss.GLTF_MISSING_GROUPS, material.name)

    def _prepare_slots(self, occurrence: Occurrence) -> SlotMaterials:
        """Prepares an occurrence's materials, and returns the one that each slot shows."""
        mesh_materials = list(present(occurrence.geometry).mesh.materials)
        overrides = occurrence.object_materials
        for material in filter(None, {*mesh_materials, *overrides.values()}):
            self._prepare_material(material)
        return tuple(overrides.get(slot, material) for slot, material in enumerate(mesh_materials))

    def _drawn_mesh(self, geometry: Geometry, scratch: Scratch) -> bpy.types.Mesh:
        """Returns the mesh to draw. The exporter trusts its input, so it gets a repaired copy if need be."""
        if geometry not in self._drawn:
            mesh, source = geometry.mesh, geometry.source
            if isinstance(source, bpy.types.Mesh) and source != mesh:
                copy_properties(source, mesh)
            if geometry.obj not in self._valid and needs_repair(geometry.obj):
                mesh = scratch.add(mesh.copy())
                repair_copy(mesh)
            self._drawn[geometry] = mesh
        return self._drawn[geometry]

    def _add_topology(self, source: QueuedMesh, fans: MeshFans | None) -> None:
        """Adds all that we store for one mesh: its CAD data, its fans, its polygons and its record."""
        gltf_mesh, mesh, occurrence, arrays, _ = source
        original = present(occurrence.geometry).mesh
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

    def _add_record(self, gltf_mesh: GatheredMesh, record: MeshRecord, fans: MeshFans | None) -> None:
        """Encodes a record in the chosen layout, for the mesh's first primitive."""
        drawn = None if self._stock.reorders_triangles else gathered.drawn(gltf_mesh)
        if self._layout is Layout.SMALL:
            self._summary.add(record.mesh, record.source)
            parts = None
            if fans:
                parts = Fans(gathered.drawn_parts(gltf_mesh), fans.mesh, fans.face_slots, fans.corners)
            small = write_small(record, self._stock.y_up, self._views.store, parts, drawn)
            self.extras.append((gltf_mesh.primitives[0], small))
        else:
            extension = self._encode(record, self._layout)
            add_checksums(extension, drawn)
            self.extensions.append((gltf_mesh.primitives[0], EXT_BMESH_ENCODING, extension))

    def _encode(self, record: MeshRecord, layout: Layout) -> dict[str, Any]:
        self._summary.add(record.mesh, record.source)
        return write_extension(record, layout, self._stock.y_up, self._views.store)

    def _add_fans(self, gltf_mesh: GatheredMesh, face_count: int, buffers: list[Array] | None) -> None:
        """Gives the primitives their index buffers in fan order, and marks them with FB_ngon_encoding."""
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

    def _add_polygons(self, gltf_mesh: GatheredMesh, fans: MeshFans | None) -> None:
        """Adds EXT_mesh_polygon to the primitives, if it was asked for."""
        if not self._polygon_accessors:
            return
        if not fans:
            self._losses.add(GltfLoss.GLTF_NO_MESH_POLYGON, gltf_mesh.name)
            return
        contents = write_polygons(fans.mesh, fans.face_slots, fans.corners, self._polygon_accessors.store)
        for primitive, content in zip(gathered.triangle_primitives(gltf_mesh), contents, strict=False):
            self.extensions.append((primitive, EXT_MESH_POLYGON, content))

    def _draws_in_order(self, materials: SlotMaterials) -> bool:
        """Tells whether the file keeps the order of a mesh's triangles. Compression and UDIM tiles do not."""
        stock = self._stock
        is_tiled = stock.exports_materials and any(map(stock.materials.is_tiled, filter(None, materials)))
        return not (stock.reorders_triangles or is_tiled)
