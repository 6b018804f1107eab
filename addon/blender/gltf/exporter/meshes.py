"""Makes the record of a mesh that is being exported, following the exporter's options."""

from dataclasses import replace
from typing import Any

import bpy

from ....formats.gltf.record import MaterialLink, MeshRecord
from ....mesh import Mesh, MeshError, check_mesh
from ....mesh.check import check_layers
from ....mesh.model import ENCODED_NORMALS
from ....scene.losses import Losses
from ...mesh.capture import read_mesh
from ...mesh.vertex_groups import GroupTable
from ..stock.exporter import StockExport
from .stand_ins import StandIns


class MeshRecorder:
    def __init__(self, stock: StockExport, stand_ins: StandIns, losses: Losses) -> None:
        self._stock = stock
        self._stand_ins = stand_ins
        self._losses = losses
        self._sources: dict[bpy.types.Mesh, int] = {}
        self._instance_groups: dict[int, GroupTable] = {}
        self.has_faceless_instances = False

    def note_instances(self) -> None:
        """Geometry Nodes instances reach the hooks without the object that names their vertex groups."""
        for instance in bpy.context.view_layer.depsgraph.object_instances:
            if instance.is_instance and isinstance(mesh := instance.object.data, bpy.types.Mesh):
                self._instance_groups[mesh.as_pointer()] = GroupTable.of(instance.object)
                self.has_faceless_instances |= bool(mesh.vertices) and not mesh.polygons

    def record(
        self, mesh: bpy.types.Mesh, obj: bpy.types.Object | None, gltf_mesh: Any, geometry: Mesh | None
    ) -> MeshRecord | None:
        """`gltf_mesh` is None for an empty mesh. `geometry` is that of `mesh`, if already read and checked.

        Returns None if the mesh is beyond use.
        """
        is_own_data = obj is not None and obj.data == mesh
        # Not `evaluated_depsgraph_get`, which may evaluate the scene again and free `mesh`.
        depsgraph: Any = bpy.context.view_layer.depsgraph
        if obj is None:
            groups = self._instance_groups.get(mesh.as_pointer(), GroupTable())
        else:
            groups = GroupTable.of(obj if is_own_data else obj.evaluated_get(depsgraph))
        model = self._read_checked(mesh, groups, geometry)
        if model is None:
            return None
        if not is_own_data:
            # Shape keys outlive modifiers that only deform. The stock exporter then draws their basis,
            # unless it writes no morph target.
            if model.shape_keys and gltf_mesh.weights:
                model.positions = model.shape_keys[0].positions
            else:
                model.shape_keys = []

        record = MeshRecord(self._without_unwanted(model))
        if is_own_data:
            record.source = self._sources.setdefault(mesh, len(self._sources))
        if self._stock.exports_materials:
            self._link_materials(record, mesh, obj, gltf_mesh)
        return record

    def _read_checked(self, mesh: bpy.types.Mesh, groups: GroupTable, geometry: Mesh | None) -> Mesh | None:
        """The artist's mesh if it is safe to bring back, or else its repaired stand-in."""
        original = self._stand_ins.original(mesh)
        faults = []
        for candidate in dict.fromkeys([original, mesh]):
            known = geometry if candidate == mesh else None
            model = read_mesh(candidate, groups, self._losses, known)
            model.name = original.name
            try:
                (check_layers if known else check_mesh)(model)
            except MeshError as fault:
                faults.append(f"{original.name} ({fault})")
                continue
            if faults:
                self._losses.add("Invalid meshes were repaired in the file", faults[0])
            return model
        self._losses.add("Invalid meshes were written as plain triangles", faults[0])
        return None

    def _without_unwanted(self, model: Mesh) -> Mesh:
        """Data that the user has switched off stays out of the topology too."""
        stock, active, unwanted = self._stock, model.active, []
        if not stock.exports_uvs:
            unwanted += [prefix + name for name in model.uv_maps for prefix in ("", ".pn.", ".vs.", ".es.")]
            active = replace(active, uv_map="", render_uv_map="")
        if not stock.exports_colors:
            unwanted += model.colors
            active = replace(active, color="", render_color="")
        if not stock.exports_normals:
            unwanted.append(ENCODED_NORMALS)
        return replace(
            model,
            attributes={name: each for name, each in model.attributes.items() if name not in unwanted},
            active=active,
            custom_normals=model.custom_normals if stock.exports_normals else None,
            shape_keys=model.shape_keys if stock.exports_shape_keys else [],
            material_slots=model.material_slots
            if stock.exports_materials
            else [None] * len(model.material_slots),
        )

    def _link_materials(self, record: MeshRecord, mesh: bpy.types.Mesh, obj: Any, gltf_mesh: Any) -> None:
        def link(material: bpy.types.Material | None) -> MaterialLink | None:
            if material is None:
                return None
            if self._stock.is_tiled(material):
                self._losses.add("UDIM materials will return with their first tile only", material.name)
            return self._stock.material(material, mesh, gltf_mesh)

        own = list(mesh.materials)
        record.materials = {slot: linked for slot, material in enumerate(own) if (linked := link(material))}
        slots = obj.material_slots[: len(own)] if obj else []
        record.object_materials = {
            index: link(slot.material)
            for index, slot in enumerate(slots)
            if slot.link == "OBJECT" and slot.material != (own[index] and own[index].original)
        }
