"""Registers and unregisters Polykeep's operators, menu entries, panels and command."""

from collections.abc import Callable

import bpy

from ..formats.registry import own_formats
from .cad.panel import CadFacePanel, SelectCadFace
from .gltf import panel
from .operators.formats import classes_of, draw_export_entries, draw_import_entries

# Takes the command's arguments, and the command line that starts it again in a new process.
_Command = Callable[[list[str], list[str]], int]

_COMMAND_NAME = "polykeep"
_classes: list[type] = []
_command_handles: list[object] = []


def register(command: _Command) -> None:
    """Registers the whole add-on, with `command` as what `blender --command polykeep` runs."""
    format_classes = [cls for file_format in own_formats() for cls in classes_of(file_format)]
    for cls in (*format_classes, SelectCadFace, CadFacePanel):
        bpy.utils.register_class(cls)
        _classes.append(cls)
    panel.register()
    bpy.types.TOPBAR_MT_file_export.append(draw_export_entries)
    bpy.types.TOPBAR_MT_file_import.append(draw_import_entries)
    # The bpy module has no executable and no command line, and crashes at exit if it has a command.
    if bpy.app.binary_path:
        _register_command(command, bpy.app.binary_path)


def _register_command(command: _Command, executable: str) -> None:
    restart = [executable, "--disable-autoexec", "--command", _COMMAND_NAME]

    def run(arguments: list[str]) -> int:
        return command(arguments, restart)

    # The stubs wrongly say that this function returns nothing.
    handle = bpy.utils.register_cli_command(_COMMAND_NAME, run)  # type: ignore[func-returns-value]
    _command_handles.append(handle)


def unregister() -> None:
    while _command_handles:
        bpy.utils.unregister_cli_command(_command_handles.pop())
    bpy.types.TOPBAR_MT_file_import.remove(draw_import_entries)
    bpy.types.TOPBAR_MT_file_export.remove(draw_export_entries)
    panel.unregister()
    while _classes:
        bpy.utils.unregister_class(_classes.pop())
