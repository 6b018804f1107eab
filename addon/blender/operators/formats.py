"""Makes the operators, the file handler and the menu entries of each format in the registry."""

from importlib import import_module
from importlib.util import find_spec

import bpy
from bpy.props import StringProperty
from bpy_extras.io_utils import poll_file_object_drop

from ...formats.common.file_format import OwnFormat
from ...formats.registry import own_formats
from ..access import present
from ..stubs import PropertyDefinition
from .base import SceneExporter, SceneImporter


def classes_of(file_format: OwnFormat) -> list[type]:
    """Returns the operators and the file handler to register for a format.

    A module in `dialogs` may define an `Export` and an `Import` class, with the format's own options.
    """
    module_name = f"{__package__}.dialogs.{file_format.name}"
    dialogs = import_module(module_name) if find_spec(module_name) else None
    importer = getattr(dialogs, "Import", SceneImporter)
    exporter = getattr(dialogs, "Export", SceneExporter)
    classes = [_make_operator(file_format, importer, "Import", file_format.importer)]
    if file_format.exporter:
        classes.append(_make_operator(file_format, exporter, "Export", file_format.exporter))
    # glTF needs no file handler, because Blender's own add-on takes dropped files and calls our hooks.
    if issubclass(importer, SceneImporter):
        classes.append(_make_file_handler(file_format))
    return classes


def _make_operator(file_format: OwnFormat, base: type, verb: str, idname: str) -> type:
    # The docstring of a class in `dialogs` is its tooltip. Those of the base classes are for developers.
    tooltip = None if base in (SceneExporter, SceneImporter) else base.__doc__
    members = {
        "bl_idname": idname,
        "bl_label": getattr(base, "bl_label", f"{verb} {file_format.title}"),
        "bl_description": tooltip or f"{verb} {file_format.title} files",
        "file_format": file_format,
        "filename_ext": getattr(base, "filename_ext", file_format.suffixes[0]),
        "__annotations__": {"filter_glob": _filter_glob_property(file_format)},
    }
    return type(f"{verb}_{file_format.name}", (base, bpy.types.Operator), members)


def _filter_glob_property(file_format: OwnFormat) -> PropertyDefinition:
    """Returns the property that limits the file browser to the format's suffixes."""
    patterns = ";".join(f"*{suffix}" for suffix in file_format.suffixes)
    return StringProperty(default=patterns, options={"HIDDEN"})


def _make_file_handler(file_format: OwnFormat) -> type:
    members = {
        "bl_idname": f"IO_FH_{file_format.name}",
        "bl_label": file_format.title,
        "bl_import_operator": file_format.importer,
        "bl_export_operator": file_format.exporter or "",
        "bl_file_extensions": ";".join(file_format.suffixes),
        "poll_drop": classmethod(_poll_drop),
    }
    return type(f"IO_FH_{file_format.name}", (bpy.types.FileHandler,), members)


def _poll_drop(_handler: type, context: bpy.types.Context) -> bool:
    # The stubs wrongly say that this function returns nothing.
    return bool(poll_file_object_drop(context))  # type: ignore[func-returns-value]


def draw_export_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    for file_format in own_formats():
        if file_format.exporter:
            present(menu.layout).operator(file_format.exporter, text=_menu_text(file_format))


def draw_import_entries(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    for file_format in own_formats():
        present(menu.layout).operator(file_format.importer, text=_menu_text(file_format))


def _menu_text(file_format: OwnFormat) -> str:
    return f"{file_format.title} ({'/'.join(file_format.suffixes)})"
