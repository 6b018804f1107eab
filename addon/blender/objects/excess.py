"""Takes out of a scene's state what would cost Blender far more than the file's size accounts for."""

import math
from collections.abc import Iterator

import bpy

from ...scene.losses import Losses
from ...scene.records import Datablock, Record
from ...scene.state import SCENE_COLLECTION, ObjectState, Parent, SceneState
from ...storage.image_headers import ImageBudget, decoded_bytes
from ...storage.limits import MAX_COLLECTION_REPEATS, MAX_GROUP_REPEATS, MAX_NESTING, MAX_NODE_DEPTH
from ...storage.nesting import excess_links
from ..losses import BlenderLoss


def remove_excess(scene: SceneState, objects: dict[bpy.types.Object, ObjectState], losses: Losses) -> None:
    """Changes the states, with a warning for each change. Call it before anything is built from them."""
    _limit_collections(scene, losses)
    _limit_node_groups(scene.datablocks, losses)
    _limit_parents(objects, losses)
    _limit_images(scene.datablocks, losses)


def _limit_collections(scene: SceneState, losses: Losses) -> None:
    """Blender walks every path through collections, and a view layer has an entry for each."""
    records = {index: item for index, item in enumerate(scene.datablocks) if item.kind in ("Collection", "")}
    children: dict[int, list[int]] = {index: [] for index in records}
    # A collection of the scene that has no record of its own gets a key beyond the table.
    keys: dict[int, int] = {}
    homes: dict[int, int] = {}

    def parent_key(parent: int, position: int) -> int:
        return keys[parent] if 0 <= parent < position else SCENE_COLLECTION

    for position, state in enumerate(scene.collections):
        if state.id in homes:
            state.id = -1
        key = state.id if state.id in records else len(scene.datablocks) + position
        parents = [parent_key(parent, position) for parent in state.parents]
        for parent in parents:
            children.setdefault(parent, []).append(key)
        keys[position], homes[key] = key, next(iter(parents), SCENE_COLLECTION)
    for index, record in records.items():
        held = (item.links.get("collection", -1) for item in record.lists.get("children", ()))
        children[index] += [child for child in held if child in records]
    children = {parent: list(dict.fromkeys(held)) for parent, held in children.items()}

    excess = excess_links(children, MAX_NESTING, MAX_COLLECTION_REPEATS, homes)
    cut = {(parent, children[parent][position]) for parent, position in excess}
    cut -= {(SCENE_COLLECTION, key) for key, home in homes.items() if home == SCENE_COLLECTION}
    for index in sorted({child for _, child in cut}):
        losses.add(BlenderLoss.DEEP_NESTING, records[index].name if index in records else "Collection")
    for index in {parent for parent, _ in cut} & records.keys():
        lists = records[index].lists
        items = lists.get("children", ())
        lists["children"] = [item for item in items if (index, item.links.get("collection")) not in cut]
    for position, state in enumerate(scene.collections):
        kept = [
            parent for parent in state.parents if (parent_key(parent, position), keys[position]) not in cut
        ]
        if kept != state.parents:
            state.parents = kept or [SCENE_COLLECTION]


def _limit_node_groups(datablocks: list[Datablock], losses: Losses) -> None:
    """Blender walks every path through nested groups when one of them changes."""
    groups = {index: record for index, record in enumerate(datablocks) if record.kind.endswith("NodeTree")}
    calls = {
        index: [(part, name) for part in _parts(group) for name in part.links if part.links[name] in groups]
        for index, group in groups.items()
    }
    children = {index: [part.links[name] for part, name in found] for index, found in calls.items()}
    for index, position in excess_links(children, MAX_NESTING, MAX_GROUP_REPEATS, {}):
        part, name = calls[index][position]
        del part.links[name]
        losses.add(BlenderLoss.DEEP_NESTING, groups[index].name)


def _limit_parents(objects: dict[bpy.types.Object, ObjectState], losses: Losses) -> None:
    """Keeps the file's own hierarchy, which is within the limit, if the true parents would not be."""
    if len(objects) <= MAX_NODE_DEPTH:
        return
    by_id = {state.id: obj for obj, state in objects.items() if state.id is not None}
    parents = {obj: _parent(obj, state.parent, by_id) for obj, state in objects.items()}
    chains = {obj: [parent] for obj, parent in parents.items() if parent}
    if any(excess_links(chains, MAX_NODE_DEPTH + 1, math.inf, {})):
        for obj, state in objects.items():
            if state.parent:
                state.parent = None
                losses.add(BlenderLoss.DEEP_NESTING, obj.name)


def _parent(
    obj: bpy.types.Object, wanted: Parent | None, by_id: dict[int, bpy.types.Object]
) -> bpy.types.Object | None:
    return by_id.get(wanted.id, obj.parent) if wanted and wanted.id is not None else obj.parent


def _limit_images(datablocks: list[Datablock], losses: Losses) -> None:
    budget = ImageBudget()
    for image in datablocks:
        if image.kind != "Image":
            continue
        for part in _parts(image):
            # A record with a size holds packed pixels, which have a limit of their own.
            if not part.data or (part is image and "size" in image.settings):
                continue
            if decoded_bytes(part.data) is None:
                part.data = b""
                losses.add(BlenderLoss.UNREADABLE_IMAGES, image.name)
            elif not budget.admits(part.data):
                part.data = b""
                losses.add(BlenderLoss.OVERSIZED_IMAGES, image.name)


def _parts(record: Record) -> Iterator[Record]:
    """Yields a record and every record inside it."""
    parts = [record]
    for part in parts:  # The list grows as it is walked.
        parts += part.structs.values()
        parts += [item for items in part.lists.values() for item in items]
        if part.source:
            parts.append(part.source)
        yield part
