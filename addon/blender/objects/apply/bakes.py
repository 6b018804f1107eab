"""Chooses between the baked materials that viewers got and the materials that the source has restored."""

from typing import NamedTuple

import bpy

from ....formats.common.looks import BAKED_FROM, IS_CHANGED, IS_SHARED, NEW_UV_MAP
from ....scene.losses import Losses
from ...access import present
from ...data.shader_trees import lacking_nodes
from ...materials.baking.losses import BakeLoss
from ...rna.table import DatablockTable
from ..results import measure_mesh
from .cages import link_slots
from .fallback import Fallback
from .imported import Imported, MaterialSource
from .restore import DataRestore


class _Bake(NamedTuple):
    original: bpy.types.Material
    # A bake is needed if another program has changed it, or if this Blender cannot build the original.
    is_needed: bool
    is_shared: bool
    new_uv_map: str


def settle_bakes(
    objects: list[Imported],
    data: DataRestore,
    fallback: Fallback,
    table: DatablockTable,
    materials: MaterialSource,
    losses: Losses,
) -> None:
    """Puts the bakes that are needed on their objects, and removes the others with their UV maps."""
    bakes = _read_bakes(table, materials)
    if not bakes:
        return
    needed = {material for material, bake in bakes.items() if bake.is_needed}
    for material in needed:
        if bakes[material].is_shared:
            bakes[material].original.user_remap(material)
    if fitted := {material for material in needed if not bakes[material].is_shared}:
        for imported in objects:
            if _hides_any(imported, fitted, data):
                _show_finished(imported, data, fallback, losses)
    stand_ins = data.copies.stand_ins()
    _restore_originals([imported.obj for imported in objects if imported not in stand_ins], bakes)
    table.remove(bakes.keys() - needed)
    table.remove({bake.original for bake in bakes.values() if bake.is_needed and not bake.original.users})


def _read_bakes(table: DatablockTable, materials: MaterialSource) -> dict[bpy.types.Material, _Bake]:
    bakes: dict[bpy.types.Material, _Bake] = {}
    for record in table.records:
        source = record.source
        if record.kind != "Material" or source is None or BAKED_FROM not in source.links:
            continue
        original, entry = table.resolve(source.links[BAKED_FROM]), table.record(source.links[BAKED_FROM])
        if not (isinstance(original, bpy.types.Material) and entry and entry.source):
            continue
        tree = entry.source.structs.get("node_tree")
        lacks_nodes = bool(tree and lacking_nodes(tree, table.writer()))
        is_changed, is_shared = (source.settings.get(name) is True for name in (IS_CHANGED, IS_SHARED))
        bake = _Bake(original, is_changed or lacks_nodes, is_shared, source.text(NEW_UV_MAP))
        bakes |= dict.fromkeys(materials.materials_for(record, create=False), bake)
    # In a damaged file, a bake may claim to come from a bake.
    return {material: bake for material, bake in bakes.items() if bake.original not in bakes}


def _hides_any(imported: Imported, materials: set[bpy.types.Material], data: DataRestore) -> bool:
    """Tells whether an object's cage or live instances have replaced something that has these materials."""
    replaced: list[bpy.types.Material | None] = []
    if finished := data.cages.finished.get(imported):
        replaced += [*(finished.mesh.materials if finished.mesh else ()), *finished.object_materials.values()]
    if imported in data.copies.live:
        copies = data.copies.with_copies([imported])[1:]
        replaced += [slot.material for copy in copies for slot in copy.obj.material_slots]
    return not materials.isdisjoint(replaced)


def _show_finished(imported: Imported, data: DataRestore, fallback: Fallback, losses: Losses) -> None:
    """Shows the mesh and the instances that viewers got, since a bake fits only those."""
    obj, finished = imported.obj, data.cages.finished.get(imported)
    if finished and finished.mesh and not fallback.has_finished_mesh(imported):
        if obj.type == "MESH":  # This is the cage itself, but for its materials and one more UV map.
            obj.data = finished.mesh
            link_slots(obj, finished.object_materials)
        else:  # The mesh of a curve is set in its place like the result of modifiers.
            present(imported.state.cage).result = measure_mesh(finished.mesh)
    if fallback.has_finished_mesh(imported):
        losses.add(BakeLoss.BAKED_MESHES, obj.name)
        fallback.force(imported)
    elif obj.instance_type != "NONE":
        fallback.force(imported)


def _restore_originals(objects: list[bpy.types.Object], bakes: dict[bpy.types.Material, _Bake]) -> None:
    """Gives the artist's materials to the objects that still show finished meshes."""
    # For each mesh, this says of each UV map that was made whether a bake still reads it.
    uv_maps: dict[tuple[bpy.types.Mesh, str], bool] = {}
    for obj in objects:
        for slot in obj.material_slots:
            bake = bakes.get(slot.material) if slot.material else None
            if bake is None:
                continue
            if bake.new_uv_map and isinstance(obj.data, bpy.types.Mesh):
                key = obj.data, bake.new_uv_map
                uv_maps[key] = uv_maps.get(key, False) or bake.is_needed
            if not bake.is_needed:
                slot.material = bake.original
    for (mesh, name), is_read in uv_maps.items():
        if not is_read and name in mesh.uv_layers:
            mesh.uv_layers.remove(mesh.uv_layers[name])
