"""Keeps each imported family of metaballs together, and apart from the user's own."""

from itertools import count

import bpy

from ....scene.losses import Losses
from ....scene.records import Datablock
from ....storage.names import name_stem, shortened
from ...data.losses import DataLoss
from .imported import Imported

# This leaves room for a family's own number and for a member's, within Blender's limit on names.
_MAX_STEM_LENGTH = 12


def separate_families(objects: list[Imported], datablocks: list[Datablock], losses: Losses) -> None:
    """Changes the names that metaballs will claim, if other objects have taken their family's name.

    Blender would number such a name, which joins two families, or makes another member the first of one.
    """
    families: dict[str, list[Imported]] = {}
    for imported in objects:
        if _is_metaball(imported, datablocks):
            families.setdefault(name_stem(imported.name), []).append(imported)
    if not families:
        return
    others = set(bpy.data.objects) - {imported.obj for imported in objects}
    other_names = {obj.name for obj in others}
    other_families = {name_stem(obj.name) for obj in others if obj.type == "META"}
    taken = {name_stem(name) for name in (*other_names, *(imported.name for imported in objects))}
    for name, members in families.items():
        if name not in other_families and other_names.isdisjoint(member.name for member in members):
            continue
        stem = name if shortened(f"{name} 999.999") == f"{name} 999.999" else name[:_MAX_STEM_LENGTH]
        new_name = next(f"{stem} {number}" for number in count(2) if f"{stem} {number}" not in taken)
        taken.add(new_name)
        losses.add(DataLoss.RENAMED_METABALLS, name, new_name)
        for member in members:
            member.name = new_name + member.name.removeprefix(name)


def _is_metaball(imported: Imported, datablocks: list[Datablock]) -> bool:
    cage = imported.state.cage
    if cage is None or imported.state.is_copy or not 0 <= cage.id < len(datablocks):
        return False
    return datablocks[cage.id].kind == "MetaBall"
