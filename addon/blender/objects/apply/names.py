"""Gives imported datablocks their own names, once temporary ones and copies are out of the way."""

from collections.abc import Iterable

import bpy

# A leading full stop keeps the name out of Blender's lists.
_SPARE_NAME = ".polykeep"


def claim_names(claims: Iterable[tuple[bpy.types.ID, str]], imported: Iterable[bpy.types.ID]) -> None:
    """Renames datablocks. If several claim one name, the first gets it and the others get a number.

    An `imported` datablock that has a claimed name by chance gives way. The user's own are never renamed.
    """
    claims = [(block, name) for block, name in claims if _can_rename(block)]
    imported = filter(_can_rename, imported)
    winners: dict[tuple[str, str], bpy.types.ID] = {}
    for block, name in claims:
        winners.setdefault((block.id_type, name), block)
    renamed = {key: block for key, block in winners.items() if block.name != key[1]}
    if not renamed:
        return
    in_the_way = {block: block.name for block in imported if (block.id_type, block.name) in renamed}
    for block in in_the_way:
        block.name = _SPARE_NAME
    for (_, name), block in renamed.items():
        block.name = name
        in_the_way.pop(block, None)
    for block, name in in_the_way.items():
        block.name = name


def _can_rename(block: bpy.types.ID) -> bool:
    """Blender 5 refuses to rename its built-in font. Asking is slow, so only fonts are asked."""
    return not (isinstance(block, bpy.types.VectorFont) and block.is_property_readonly("name"))
