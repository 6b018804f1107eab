"""Captures and rebuilds a scene's tree of collections, and finds how it hides objects."""

from collections.abc import Iterator, Set

import bpy
from bpy.types import Collection, LayerCollection

from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.state import EXCLUDED, SCENE_COLLECTION, CollectionState, Hidden, Hiding
from ..access import active_scene, active_view_layer, present
from ..losses import BlenderLoss
from ..rna.table import DatablockTable
from ..rna.table_builder import TableBuilder
from .visibility import common_hiding, global_hiding


def walk_layers(top: LayerCollection) -> Iterator[LayerCollection]:
    """Yields a layer collection and all below it, with parents before their children."""
    layers = [top]
    for layer in layers:  # The list grows as it is walked.
        layers.extend(layer.children)
        yield layer


def walk_collections(top: Collection) -> Iterator[Collection]:
    """Yields a collection and all below it, each once, in the order of the Outliner.

    Blender's `children_recursive` follows every path, and fails on deep nesting.
    """
    seen = set()
    waiting = [top]
    while waiting:
        collection = waiting.pop()
        if collection not in seen:
            seen.add(collection)
            waiting += reversed(list(collection.children))
            yield collection


def hidden_by_collections(
    top: Collection, layer: LayerCollection | None = None
) -> dict[bpy.types.Object, Hiding]:
    """Returns how collections hide each object in or below `top`.

    `layer` is the place of `top` in the view layer. Without it, the view layer's own hiding is ignored.
    """
    hiding_of: dict[bpy.types.Object, Hiding] = {}
    pending: list[tuple[Collection, LayerCollection | None, Hiding]] = [(top, layer, frozenset())]
    seen = set()
    for place in pending:  # The list grows as it is walked.
        if place in seen:  # Without a view layer, all paths to a collection that hide alike are the same.
            continue
        seen.add(place)
        collection, own_layer, inherited = place
        hiding = inherited | global_hiding(collection)
        if own_layer is None:
            pending += [(child, None, hiding) for child in collection.children]
        else:
            if own_layer.hide_viewport:
                hiding |= {Hidden.VIEW_LAYER}
            pending += [(present(child.collection), child, hiding) for child in own_layer.children]
            if own_layer.exclude:  # Children do not inherit this, since Blender sets it on each of them.
                hiding |= EXCLUDED
        for obj in collection.objects:
            hiding_of[obj] = common_hiding(hiding_of.get(obj, hiding), hiding)
    return hiding_of


class CollectionTree:
    """The collections that an export stores, and the objects in each of them."""

    def __init__(self, top: Collection, chosen: Set[bpy.types.Object], with_empty: bool) -> None:
        """Takes the collections in or below `top` that hold a chosen object, and on request the empty ones.

        Call this before hidden objects are revealed, which adds them to the scene's own collection.
        """
        self._scene_collection = present(active_scene().collection)
        self._parents: dict[Collection, list[Collection]] = {top: []}
        for collection in walk_collections(top):
            for child in collection.children:
                self._parents.setdefault(child, []).append(collection)
        self._collections = [
            collection
            for collection in _parents_first(self._parents)
            if collection != self._scene_collection and _is_needed(collection, chosen, with_empty)
        ]
        self._members = {collection: list(collection.objects) for collection in self._parents}
        # `store` fills this with the indices of each object's collections.
        self.of_object: dict[bpy.types.Object, list[int]] = {}

    def store(self, table: TableBuilder, inventory: Inventory) -> list[CollectionState]:
        """Adds the collections to the table, and returns their places in the scene."""
        top_layer = present(active_view_layer().layer_collection)
        layers = {layer.collection: layer for layer in walk_layers(top_layer)}
        indices = {self._scene_collection: SCENE_COLLECTION}
        states: list[CollectionState] = []
        for collection in self._collections:
            entry = table.add(collection) if inventory.add(Aspect.COLLECTIONS, collection.name) else None
            if entry is None:
                continue
            parents = [indices[parent] for parent in self._parents[collection] if parent in indices]
            state = CollectionState(entry.index, parents or [SCENE_COLLECTION])
            if collection in layers:
                state.layer = table.read(layers[collection], collection.name)
            indices[collection] = len(states)
            states.append(state)
        for collection, objects in self._members.items():
            if collection in indices:
                for obj in objects:
                    self.of_object.setdefault(obj, []).append(indices[collection])
        return states


def _is_needed(collection: Collection, chosen: Set[bpy.types.Object], with_empty: bool) -> bool:
    return not chosen.isdisjoint(collection.all_objects) if len(collection.all_objects) else with_empty


def _parents_first(parents: dict[Collection, list[Collection]]) -> list[Collection]:
    """Returns the collections so that each comes after all its parents, and siblings keep their order."""
    ordered: dict[Collection, None] = {}
    while len(ordered) < len(parents):
        for collection, own_parents in parents.items():
            if all(parent in ordered for parent in own_parents):
                ordered[collection] = None
    return list(ordered)


def build_collections(
    states: list[CollectionState], home: Collection, table: DatablockTable, losses: Losses
) -> dict[int, Collection]:
    """Creates a scene's collections below `home`, which stands for the scene's own. Returns them by index."""
    built = {SCENE_COLLECTION: home}
    for index, state in enumerate(states):
        record = table.record(state.id)
        collection: Collection = bpy.data.collections.new(record.name if record else "Collection")
        table.bind(state.id, collection)
        if not built.keys() >= set(state.parents):
            losses.add(BlenderLoss.UNRESTORED_LINKS, collection.name)
        for parent in {built.get(parent, home) for parent in state.parents}:
            parent.children.link(collection)
        built[index] = collection
    return built


def apply_layers(
    states: list[CollectionState],
    built: dict[int, Collection],
    view_layer: bpy.types.ViewLayer,
    table: DatablockTable,
) -> None:
    """Excludes and hides the collections in a view layer, as they were on export."""
    state_of = {built[index]: state for index, state in enumerate(states)}
    for layer in list(walk_layers(present(view_layer.layer_collection))):
        if layer.collection in state_of:
            table.write(layer, state_of[layer.collection].layer, layer.name)
