"""Makes the record of a mesh that is being exported, following the exporter's options."""

from dataclasses import replace

import bpy

from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.record import MaterialLink, MeshRecord
from ....mesh import Mesh, MeshError, check_mesh
from ....mesh.check import check_layers
from ....mesh.model import ENCODED_NORMALS
from ....scene.losses import Losses
from ...access import present
from ...losses import BlenderLoss
from ...mesh.capture import read_mesh
from ...objects.capture.occurrences import Occurrence
from ...objects.geometry import Geometry
from ..stock.exporter import StockExport
from ..stock.protocols import GatheredMesh

# A UV map has its own layer, and hidden ones for its pins and for its vertex and edge selection.
_UV_LAYER_PREFIXES = ("", ".pn.", ".vs.", ".es.")


class MeshRecorder:
    """Reads Blender meshes into records, with links to their materials."""

    def __init__(self, stock: StockExport, losses: Losses) -> None:
        self._stock = stock
        self._losses = losses
        self.keeps_source = False
        # The number that each Blender mesh has in the file, by its session_uid.
        self._sources: dict[int, int] = {}

    def record(
        self,
        occurrence: Occurrence,
        drawn: bpy.types.Mesh,
        gltf_mesh: GatheredMesh | None,
        arrays: Mesh | None,
    ) -> MeshRecord | None:
        """Returns the record of an occurrence's mesh, or None if even its repaired copy is invalid.

        `drawn` is that mesh or its repaired copy, and `arrays` is the checked geometry of `drawn`, if it has
        been read. `gltf_mesh` is None where nothing is drawn.
        """
        geometry = present(occurrence.geometry)
        model = self._read_checked(geometry, drawn, arrays)
        if model is None:
            return None
        source = self._sources.setdefault(geometry.mesh.session_uid, len(self._sources))
        record = MeshRecord(without_switched_off(model, self._stock, self._losses), source=source)
        if self._stock.exports_materials:
            self._link_materials(record, drawn, occurrence, gltf_mesh)
        return record

    def _read_checked(
        self, geometry: Geometry, drawn: bpy.types.Mesh, drawn_arrays: Mesh | None
    ) -> Mesh | None:
        """Reads the artist's mesh if it is safe to bring back, or else its repaired copy."""
        faults = []
        for candidate in dict.fromkeys([geometry.mesh, drawn]):
            arrays = drawn_arrays if candidate == drawn else None
            model = read_mesh(candidate, geometry.groups, self._losses, arrays)
            model.name = geometry.name
            check = check_layers if arrays else check_mesh
            try:
                check(model)
            except MeshError as fault:
                faults.append(fault)
                continue
            if faults:
                self._losses.add(BlenderLoss.REPAIRED_MESHES, geometry.name, faults[0])
            return model
        self._losses.add(GltfLoss.GLTF_INVALID_MESHES, geometry.name, faults[0])
        return None

    def _link_materials(
        self, record: MeshRecord, mesh: bpy.types.Mesh, occurrence: Occurrence, gltf_mesh: GatheredMesh | None
    ) -> None:
        """Has the mesh's, the object's and the variants' materials written, and links them in `record`."""
        materials = self._stock.materials

        def link(material: bpy.types.Material | None) -> MaterialLink | None:
            if material is None:
                return None
            if materials.is_tiled(material) and not self.keeps_source:
                self._losses.add(GltfLoss.GLTF_UDIM, material.name)
            return materials.link(material, mesh, gltf_mesh)

        mesh_materials = list(mesh.materials)
        links = {slot: link(material) for slot, material in enumerate(mesh_materials)}
        record.materials = {slot: linked for slot, linked in links.items() if linked}
        record.object_materials = {
            slot: link(material)
            for slot, material in occurrence.object_materials.items()
            if material != mesh_materials[slot]
        }
        record.variant_materials = materials.variant_links(mesh, gltf_mesh) if gltf_mesh else []


def without_switched_off(model: Mesh, stock: StockExport, losses: Losses) -> Mesh:
    """Returns a mesh without the data that the user has switched off, and warns of what is left out."""
    active = model.active
    unwanted: list[str] = []
    for label, is_lost in (
        ("UVs", model.uv_maps and not stock.exports_uvs),
        ("colors", model.colors and not stock.exports_colors),
        ("custom normals", model.custom_normals is not None and not stock.exports_normals),
        ("shape keys", model.shape_keys and not stock.exports_shape_keys),
    ):
        if is_lost:
            losses.add(GltfLoss.GLTF_SWITCHED_OFF, model.name, label)
    if not stock.exports_uvs:
        unwanted += [prefix + name for name in model.uv_maps for prefix in _UV_LAYER_PREFIXES]
        active = replace(active, uv_map="", render_uv_map="")
    if not stock.exports_colors:
        unwanted += model.colors
        active = replace(active, color="", render_color="")
    if not stock.exports_normals:
        unwanted.append(ENCODED_NORMALS)
    slots = model.material_slots
    return replace(
        model,
        attributes={name: layer for name, layer in model.attributes.items() if name not in unwanted},
        active=active,
        custom_normals=model.custom_normals if stock.exports_normals else None,
        shape_keys=model.shape_keys if stock.exports_shape_keys else [],
        material_slots=slots if stock.exports_materials else [None] * len(slots),
    )
