"""Adds Polykeep's operators, menu entries and panels to Blender, and takes them away."""

import bpy

from .cad.panel import CadFacePanel, SelectCadFace
from .g4mf.export_operator import ExportG4mf
from .g4mf.import_operator import G4mfFileHandler, ImportG4mf
from .gltf import panel
from .gltf.operators import ExportGltfBmesh, ImportGltfBmesh
from .hsf.operators import ExportHsf, HsfFileHandler, ImportHsf

_GLTF_LABEL = "glTF 2.0 with Topology (.glb/.gltf)"
_G4MF_LABEL = "G4MF (.g4b/.g4tf)"
_HSF_LABEL = "HSF (.hsf)"
_CLASSES: tuple[type, ...] = (
    ExportGltfBmesh,
    ImportGltfBmesh,
    ExportG4mf,
    ImportG4mf,
    G4mfFileHandler,
    ExportHsf,
    ImportHsf,
    HsfFileHandler,
    SelectCadFace,
    CadFacePanel,
)


def _draw_export_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(ExportGltfBmesh.bl_idname, text=_GLTF_LABEL)
    menu.layout.operator(ExportG4mf.bl_idname, text=_G4MF_LABEL)
    menu.layout.operator(ExportHsf.bl_idname, text=_HSF_LABEL)


def _draw_import_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(ImportGltfBmesh.bl_idname, text=_GLTF_LABEL)
    menu.layout.operator(ImportG4mf.bl_idname, text=_G4MF_LABEL)
    menu.layout.operator(ImportHsf.bl_idname, text=_HSF_LABEL)


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    panel.register()
    bpy.types.TOPBAR_MT_file_export.append(_draw_export_entries)
    bpy.types.TOPBAR_MT_file_import.append(_draw_import_entries)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(_draw_import_entries)
    bpy.types.TOPBAR_MT_file_export.remove(_draw_export_entries)
    panel.unregister()
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
