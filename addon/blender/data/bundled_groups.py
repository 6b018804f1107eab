"""Takes node groups that ship with Blender from its own assets, which is far quicker than building them.

A group is taken only if it equals the file's record, so an edited copy or that of another release is built.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy

from ...scene.aspects import Aspect
from ...scene.records import Record
from ...storage.names import name_stem
from ..rna.reader import RecordReader
from ..rna.table import DatablockTable
from ..rna.values import assign

_KIND = "GeometryNodeTree"
# Groups with fewer nodes in all are built as quickly as the asset file is opened.
_MIN_NODES = 60
# Blender has this file from release 5.0 on. It holds Array, Curve to Tube and the like.
_ASSET_FILE = "nodes/geometry_nodes_essentials.blend"


def use_bundled_groups(table: DatablockTable, indices: Iterable[int]) -> None:
    """Binds each of these ids to an equal bundled group, if there is one. Ids come after their links."""
    records = {index: table.records[index] for index in indices if table.records[index].kind == _KIND}
    if sum(len(record.lists.get("nodes", ())) for record in records.values()) < _MIN_NODES:
        return
    # Where the user has a group of that name already, the table finds out whether it can be used.
    in_use = {name_stem(tree.name) for tree in bpy.data.node_groups}
    appended = _append({name_stem(record.name) for record in records.values()} - in_use)
    unused = set(appended)
    by_name = {name_stem(tree.name): tree for tree in appended}
    ids: dict[bpy.types.ID, int] = {}
    for index, record in records.items():
        tree = by_name.get(name_stem(record.name))
        if tree and tree in unused and _is_equal(tree, record, ids):
            ids[tree] = index
            unused.remove(tree)
            assign(tree, "description", record.text("description"))
            table.adopt(index, tree)
    if unused:
        bpy.data.batch_remove(list(unused))


def _is_equal(tree: bpy.types.NodeTree, record: Record, ids: dict[bpy.types.ID, int]) -> bool:
    """Tells whether a group gives the record. `ids` has the groups that it may contain."""
    reader = RecordReader(lambda block: ids.get(block, -1), {Aspect.SETTINGS, Aspect.CUSTOM_PROPERTIES})
    own = reader.read(tree)
    # A group that is still marked as an asset shows the description of that.
    own, record = own.without({"description"}), record.without({"description"})
    members = ("settings", "links", "structs", "lists", "properties")
    return all(getattr(own, name) == getattr(record, name) for name in members)


def _append(names: set[str]) -> list[bpy.types.NodeTree]:
    """Appends the bundled groups that have these names, and returns them with the groups inside them."""
    utilities: Any = bpy.utils
    folder = utilities.system_resource("DATAFILES", path="assets")
    path = Path(folder, _ASSET_FILE)
    if not (names and folder and path.is_file()):
        return []
    old_groups, old_libraries = set(bpy.data.node_groups), set(bpy.data.libraries)
    libraries: Any = bpy.data.libraries
    with libraries.load(str(path)) as (available, loaded):
        loaded.node_groups = sorted(names.intersection(available.node_groups))
    appended = [tree for tree in bpy.data.node_groups if tree not in old_groups]
    for tree in appended:
        tree.asset_clear()
        tree.use_fake_user = False
    for library in set(libraries) - old_libraries:
        libraries.remove(library)
    return appended
