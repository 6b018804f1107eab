"""Adds Polykeep's operators, menu entries, panels and command to Blender, and takes them away."""

from collections.abc import Callable
from typing import Any

import bpy

from .cad.panel import CadFacePanel, SelectCadFace
from .gltf import panel
from .operators.dialogs.g4mf import ExportG4mf
from .operators.dialogs.g4mf_import import G4mfFileHandler, ImportG4mf
from .operators.dialogs.gltf_bmesh import ExportGltfBmesh, ImportGltfBmesh
from .operators.dialogs.hsf import ExportHsf, HsfFileHandler, ImportHsf

_COMMAND = "polykeep"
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
_commands: list[Any] = []


def _draw_export_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(ExportGltfBmesh.bl_idname, text=_GLTF_LABEL)
    menu.layout.operator(ExportG4mf.bl_idname, text=_G4MF_LABEL)
    menu.layout.operator(ExportHsf.bl_idname, text=_HSF_LABEL)


def _draw_import_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(ImportGltfBmesh.bl_idname, text=_GLTF_LABEL)
    menu.layout.operator(ImportG4mf.bl_idname, text=_G4MF_LABEL)
    menu.layout.operator(ImportHsf.bl_idname, text=_HSF_LABEL)


def register(command: Callable[[list[str], list[str]], int]) -> None:
    """`command` takes its arguments, and those that start it again in a new process."""
    for each in _CLASSES:
        bpy.utils.register_class(each)
    panel.register()
    bpy.types.TOPBAR_MT_file_export.append(_draw_export_entries)
    bpy.types.TOPBAR_MT_file_import.append(_draw_import_entries)
    if bpy.app.binary_path:  # The bpy module has no command line, and crashes at exit if it has a command.
        again = [bpy.app.binary_path, "--disable-autoexec", "--command", _COMMAND]
        _commands.append(
            bpy.utils.register_cli_command(_COMMAND, lambda arguments: command(arguments, again))
        )


def unregister() -> None:
    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
    bpy.types.TOPBAR_MT_file_import.remove(_draw_import_entries)
    bpy.types.TOPBAR_MT_file_export.remove(_draw_export_entries)
    panel.unregister()
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
