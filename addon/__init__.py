"""Polykeep: meshes leave Blender and come back as the artist built them. Imports without bpy."""

from typing import Any

from .files import read, write
from .mesh import Mesh, MeshError
from .storage.json_tree import FormatError

__all__ = ["FormatError", "Mesh", "MeshError", "read", "write"]


def register() -> None:
    from .blender import registration

    registration.register(command=_run_command)


def _run_command(arguments: list[str], again: list[str]) -> int:
    from .cli import main  # Not at every start of Blender.

    return main(arguments, again)


def unregister() -> None:
    from .blender import registration

    registration.unregister()


def __getattr__(name: str) -> Any:
    """Blender's glTF add-on looks for hook classes with these names in every enabled add-on."""
    if name == "glTF2ExportUserExtension":
        from .blender.gltf.exporter.hooks import ExportHooks

        return ExportHooks
    if name == "glTF2ImportUserExtension":
        from .blender.gltf.importer.hooks import ImportHooks

        return ImportHooks
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
