"""Has the stock importer make Blender materials."""

import bpy

from ....storage.records import camel_case
from . import private
from .faults import stock_faults
from .protocols import Importer


class ImportMaterials:
    """The materials of the file that is being imported, by index."""

    def __init__(self, gltf: Importer) -> None:
        self._gltf = gltf
        # Blender 4.3 reads this for each material, but sets it only in a file that has meshes.
        vars(gltf).setdefault("KHR_materials_variants", False)
        self._materials = gltf.data.materials or []
        self.count = len(self._materials)
        self._indices_by_name: dict[str | None, list[int]] = {}
        for index, material in enumerate(self._materials):
            self._indices_by_name.setdefault(material.name, []).append(index)

    def indices_named(self, name: str) -> list[int]:
        return self._indices_by_name.get(name, [])

    def name(self, index: int) -> str | None:
        return self._materials[index].name

    def forget_removed_images(self) -> None:
        """Has the importer make an image again if another scene's material needs one that was removed."""
        for image in self._gltf.data.images or ():
            if image.blender_image_name is not None and image.blender_image_name not in bpy.data.images:
                image.blender_image_name = None

    def set_tex_coords(self, index: int, numbers: dict[str, int]) -> None:
        """Sets the TEXCOORD numbers that a material's textures read, given by each texture's glTF key."""
        material = self._materials[index]
        for owner in filter(None, (material, material.pbr_metallic_roughness)):
            for name, texture in vars(owner).items():
                if name.endswith("_texture") and texture:
                    texture.tex_coord = numbers.get(camel_case(name), texture.tex_coord)
        for extension in (material.extensions or {}).values():
            for key in numbers.keys() & extension.keys():
                if isinstance(extension[key], dict):
                    extension[key]["texCoord"] = numbers[key]

    @stock_faults()
    def blender_material(self, index: int | None, tinted: bool) -> bpy.types.Material | None:
        """Returns the Blender material for a glTF material, or for glTF's default one if `index` is None.

        A `tinted` material is multiplied by vertex colours. Returns None if there is no such material.
        """
        color = "COLOR_0" if tinted else None
        if index is None:
            name = private.create_material(self._gltf, None, color) if bpy.app.version >= (4, 5) else None
        elif index < self.count:
            created = self._materials[index].blender_material
            if color not in created:
                private.create_material(self._gltf, index, color)
            name = created[color]
        else:
            name = None
        return None if name is None else bpy.data.materials[name]
