"""Polykeep: meshes leave Blender and come back as the artist built them. It can be imported without bpy."""

from .files import read, write
from .mesh import Mesh, MeshError
from .storage.json_tree import FormatError

__all__ = ["FormatError", "Mesh", "MeshError", "read", "write"]


def register() -> None:
    """Registers the add-on with Blender."""
    from .blender import registration

    registration.register(command=_run_command)


def _run_command(arguments: list[str], launch_command: list[str]) -> int:
    """Runs `blender --command polykeep`."""
    # The import is here so that it does not slow down every start of Blender.
    from .cli import main

    return main(arguments, launch_command)


def unregister() -> None:
    """Removes the add-on from Blender."""
    from .blender import registration

    registration.unregister()


def __getattr__(name: str) -> type:
    """Returns the hook classes, which Blender's glTF add-on looks up by name in every enabled add-on."""
    if name == "glTF2ExportUserExtension":
        from .blender.gltf.exporter.hooks import ExportHooks

        return ExportHooks
    if name == "glTF2ImportUserExtension":
        from .blender.gltf.importer.hooks import ImportHooks

        return ImportHooks
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
