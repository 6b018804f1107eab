"""Adds Polykeep's operators, menu entries and panels to Blender, and takes them away."""

import bpy

from .gltf import panel
from .gltf.operators import ExportGltfBmesh, ImportGltfBmesh

_GLTF_LABEL = "glTF 2.0 with Topology (.glb/.gltf)"
_OPERATORS = (ExportGltfBmesh, ImportGltfBmesh)


def _draw_export_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(ExportGltfBmesh.bl_idname, text=_GLTF_LABEL)


def _draw_import_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(ImportGltfBmesh.bl_idname, text=_GLTF_LABEL)


def register() -> None:
    for operator in _OPERATORS:
        bpy.utils.register_class(operator)
    panel.register()
    bpy.types.TOPBAR_MT_file_export.append(_draw_export_entries)
    bpy.types.TOPBAR_MT_file_import.append(_draw_import_entries)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(_draw_import_entries)
    bpy.types.TOPBAR_MT_file_export.remove(_draw_export_entries)
    panel.unregister()
    for operator in _OPERATORS:
        bpy.utils.unregister_class(operator)
