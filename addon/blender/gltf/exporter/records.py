"""Makes the record of a mesh that is being exported, following the exporter's options."""

from dataclasses import replace
from typing import Any

import bpy

from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.record import MaterialLink, MeshRecord
from ....mesh import Mesh, MeshError, check_mesh
from ....mesh.check import check_layers
from ....mesh.model import ENCODED_NORMALS
from ....scene.losses import Losses
from ...losses import BlenderLoss
from ...mesh.capture import read_mesh
from ...objects.capture.occurrences import Occurrence
from ...objects.geometry import Geometry
from ..stock.exporter import StockExport


class MeshRecorder:
    def __init__(self, stock: StockExport, losses: Losses) -> None:
        self._stock = stock
        self._losses = losses
        self._sources: dict[object, int] = {}

    def record(
        self, occurrence: Occurrence, drawn: bpy.types.Mesh, gltf_mesh: Any, known: Mesh | None
    ) -> MeshRecord | None:
        """`drawn` is its mesh or a repaired copy, and `known` the checked geometry of that, if it was read.

        `gltf_mesh` is None where nothing is drawn. Returns None if the mesh is beyond use.
        """
        geometry = occurrence.geometry
        assert geometry
        model = self._read_checked(geometry, drawn, known)
        if model is None:
            return None
        source = self._sources.setdefault(geometry.mesh.session_uid, len(self._sources))
        record = MeshRecord(without_unwanted(model, self._stock, self._losses), source=source)
        if self._stock.exports_materials:
            self._link_materials(record, drawn, occurrence, gltf_mesh)
        return record

    def _read_checked(self, geometry: Geometry, drawn: bpy.types.Mesh, known: Mesh | None) -> Mesh | None:
        """The artist's mesh if it is safe to bring back, or else its repaired copy."""
        faults = []
        for candidate in dict.fromkeys([geometry.mesh, drawn]):
            arrays = known if candidate == drawn else None
            model = read_mesh(candidate, geometry.groups, self._losses, arrays)
            model.name = geometry.name
            try:
                (check_layers if arrays else check_mesh)(model)
            except MeshError as fault:
                faults.append(fault)
                continue
            if faults:
                self._losses.add(BlenderLoss.REPAIRED_MESHES, geometry.name, faults[0])
            return model
        self._losses.add(GltfLoss.GLTF_INVALID_MESHES, geometry.name, faults[0])
        return None

    def _link_materials(
        self, record: MeshRecord, mesh: bpy.types.Mesh, occurrence: Occurrence, gltf_mesh: Any
    ) -> None:
        materials = self._stock.materials

        def link(material: bpy.types.Material | None) -> MaterialLink | None:
            if material is None:
                return None
            if materials.is_tiled(material):
                self._losses.add(GltfLoss.GLTF_UDIM, material.name)
            return materials.link(material, mesh, gltf_mesh)

        own = list(mesh.materials)
        record.materials = {slot: linked for slot, material in enumerate(own) if (linked := link(material))}
        record.object_materials = {
            slot: link(material)
            for slot, material in occurrence.object_materials.items()
            if material != own[slot]
        }
        record.variant_materials = materials.variant_links(mesh, gltf_mesh) if gltf_mesh else []


def without_unwanted(model: Mesh, stock: StockExport, losses: Losses) -> Mesh:
    """Data that the user has switched off stays out of the topology too."""
    active, unwanted = model.active, []
    for label, is_lost in (
        ("UVs", model.uv_maps and not stock.exports_uvs),
        ("colors", model.colors and not stock.exports_colors),
        ("custom normals", model.custom_normals is not None and not stock.exports_normals),
        ("shape keys", model.shape_keys and not stock.exports_shape_keys),
    ):
        if is_lost:
            losses.add(GltfLoss.GLTF_SWITCHED_OFF, model.name, label)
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
