"""Every private name that Polykeep takes from Blender's glTF add-on.

A name is looked up when it is used, as in `private.gather_mesh`, so that a release which renames it stops
only the feature that needs it.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from importlib import import_module
from typing import Any

from ....storage.errors import UserError

ADDON = "io_scene_gltf2"
_JSON = "io.com.gltf2_io"
# Maps our name for each private part to its module and its name in the add-on.
PLACES = {
    # The dialogs.
    "ExportBase": ("", "ExportGLTF2_Base"),
    "ConvertBase": ("", "ConvertGLTF2_Base"),
    "ImportOperator": ("", "ImportGLTF2"),
    "export_panels": ("", "exporter_extension_layout_draw"),
    # Export. The module of `gather_mesh` has another name from 5.2.
    "gather_mesh": ("blender.exp.nodes", "gltf2_blender_gather_mesh.gather_mesh"),
    "gather_skin": ("blender.exp.skins", "gather_skin"),
    "get_base_material": ("blender.exp.material.materials", "get_base_material"),
    "get_final_material": ("blender.exp.material.materials", "get_final_material"),
    "VExportNode": ("blender.exp.tree", "VExportNode"),
    "ExportData": ("io.exp.binary_data", "BinaryData"),
    # Import.
    "Importer": ("io.imp.gltf2_io_gltf", "glTFImporter"),
    "ImportFault": ("io.imp.gltf2_io_gltf", "ImportError"),
    "ImportData": ("io.imp.gltf2_io_binary", "BinaryData"),
    "create_scene": ("blender.imp.blender_gltf", "BlenderGlTF.create"),
    "create_material": ("blender.imp.material", "BlenderMaterial.create"),
    "decode_draco": ("blender.imp.draco_compression_extension", "decode_primitive"),
    "gltf_from_dict": (_JSON, "gltf_from_dict"),
    # The objects of a document.
    **{
        name: (_JSON, name)
        for name in ("Accessor", "Buffer", "BufferView", "Image", "Mesh", "MeshPrimitive", "Node", "Scene")
    },
}


class StockChanged(UserError):
    """This release of the stock add-on lacks a name that Polykeep needs."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"this needs '{name}' of Blender's glTF add-on, which this release lacks; update Polykeep"
        )


def __getattr__(name: str) -> Any:
    """Looks up one of the names in PLACES in the stock add-on."""
    if name not in PLACES:
        raise AttributeError(name)
    module, member = PLACES[name]
    path = f"{ADDON}.{module}".rstrip(".")
    try:
        return reduce(getattr, member.split("."), sys.modules.get(path) or import_module(path))
    except (ImportError, AttributeError):
        raise StockChanged(f"{module}.{member}".lstrip(".")) from None


@contextmanager
def members() -> Iterator[None]:
    """Raises StockChanged if the block reads a setting or an attribute that the stock add-on lacks."""
    try:
        yield
    except KeyError as error:
        raise StockChanged(error.args[0]) from None
    except AttributeError as error:
        raise StockChanged(error.name or str(error)) from None
