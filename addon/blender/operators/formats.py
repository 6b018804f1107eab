"""Makes the operators, the file handler and the menu entries of each format in the registry."""

from importlib import import_module
from importlib.util import find_spec

import bpy
from bpy.props import StringProperty
from bpy_extras.io_utils import poll_file_object_drop

from ...formats.common.file_format import OwnFormat
from ...formats.registry import own_formats
from .base import SceneExporter, SceneImporter


def classes_of(file_format: OwnFormat) -> list[type]:
    """A module in `dialogs` may have an `Export` and an `Import` class, with the format's own options."""
    module = f"{__package__}.dialogs.{file_format.name}"
    dialogs = import_module(module) if find_spec(module) else None
    exporter, importer = getattr(dialogs, "Export", SceneExporter), getattr(dialogs, "Import", SceneImporter)
    classes = [_operator(file_format, importer, "Import", file_format.importer)]
    if file_format.exporter:
        classes.append(_operator(file_format, exporter, "Export", file_format.exporter))
    # Blender's own add-on handles dropped glTF files, and calls our hooks.
    return [*classes, _file_handler(file_format)] if issubclass(importer, SceneImporter) else classes


def _operator(file_format: OwnFormat, base: type, verb: str, idname: str) -> type:
    patterns = ";".join(f"*{suffix}" for suffix in file_format.suffixes)
    members = {
        "bl_idname": idname,
        "bl_label": getattr(base, "bl_label", f"{verb} {file_format.title}"),
        "bl_description": base.__doc__ or f"{verb} {file_format.title} files",
        "file_format": file_format,
        "filename_ext": getattr(base, "filename_ext", file_format.suffixes[0]),
        "__annotations__": {"filter_glob": StringProperty(default=patterns, options={"HIDDEN"})},
    }
    return type(f"{verb}_{file_format.name}", (base, bpy.types.Operator), members)


def _file_handler(file_format: OwnFormat) -> type:
    members = {
        "bl_idname": f"IO_FH_{file_format.name}",
        "bl_label": file_format.title,
        "bl_import_operator": file_format.importer,
        "bl_export_operator": file_format.exporter or "",
        "bl_file_extensions": ";".join(file_format.suffixes),
        "poll_drop": classmethod(lambda _, context: bool(poll_file_object_drop(context))),
    }
    return type(f"IO_FH_{file_format.name}", (bpy.types.FileHandler,), members)


def draw_export_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    for each in own_formats():
        if each.exporter:
            menu.layout.operator(each.exporter, text=_menu_text(each))


def draw_import_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    for each in own_formats():
        menu.layout.operator(each.importer, text=_menu_text(each))


def _menu_text(file_format: OwnFormat) -> str:
    return f"{file_format.title} ({'/'.join(file_format.suffixes)})"
