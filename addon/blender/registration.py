"""Adds Polykeep's operators, menu entries, panels and command to Blender, and takes them away."""

from collections.abc import Callable
from typing import Any

import bpy

from ..formats.registry import own_formats
from .cad.panel import CadFacePanel, SelectCadFace
from .gltf import panel
from .operators.formats import classes_of, draw_export_entries, draw_import_entries

_COMMAND = "polykeep"
_classes: list[type] = []
_commands: list[Any] = []


def register(command: Callable[[list[str], list[str]], int]) -> None:
    """`command` takes its arguments, and those that start it again in a new process."""
    of_formats = [each for file_format in own_formats() for each in classes_of(file_format)]
    for each in (*of_formats, SelectCadFace, CadFacePanel):
        bpy.utils.register_class(each)
        _classes.append(each)
    panel.register()
    bpy.types.TOPBAR_MT_file_export.append(draw_export_entries)
    bpy.types.TOPBAR_MT_file_import.append(draw_import_entries)
    if bpy.app.binary_path:  # The bpy module has no command line, and crashes at exit if it has a command.
        again = [bpy.app.binary_path, "--disable-autoexec", "--command", _COMMAND]
        _commands.append(
            bpy.utils.register_cli_command(_COMMAND, lambda arguments: command(arguments, again))
        )


def unregister() -> None:
    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
    bpy.types.TOPBAR_MT_file_import.remove(draw_import_entries)
    bpy.types.TOPBAR_MT_file_export.remove(draw_export_entries)
    panel.unregister()
    while _classes:
        bpy.utils.unregister_class(_classes.pop())
