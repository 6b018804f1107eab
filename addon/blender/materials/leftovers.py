"""Removes the images and node groups that an importer made for node trees which were then replaced."""

from collections.abc import Set

import bpy

from ..access import present
from .images import file_bytes


class Leftovers:
    """Tells an import's images and groups from the user's own. Make it before the import adds any."""

    def __init__(self) -> None:
        self._existing = {block.session_uid for block in (*bpy.data.images, *bpy.data.node_groups)}

    def remove(self, restored: Set[bpy.types.ID]) -> None:
        """Removes what nothing uses. `restored` has the datablocks that came from the file's table."""
        made = [
            block
            for block in (*bpy.data.images, *bpy.data.node_groups)
            if block.session_uid not in self._existing and block not in restored
        ]
        _merge_images([block for block in made if isinstance(block, bpy.types.Image)], restored)
        while unused := {block for block in made if not block.users}:
            made = [block for block in made if block not in unused]
            bpy.data.batch_remove(list(unused))


def _merge_images(made: list[bpy.types.Image], restored: Set[bpy.types.ID]) -> None:
    """Points the materials that stay as they were imported to the restored copies of their images."""
    used = [image for image in made if image.users]
    if not used:
        return
    images = sorted((block for block in restored if isinstance(block, bpy.types.Image)), key=_name)
    by_content = {_content(image): image for image in images if image.source == "FILE" and image.packed_file}
    for image in used:
        if by_content and (equal := by_content.get(_content(image))):
            image.user_remap(equal)


def _name(image: bpy.types.Image) -> str:
    return image.name


def _content(image: bpy.types.Image) -> tuple[bytes, str]:
    return file_bytes(image), present(image.colorspace_settings).name
