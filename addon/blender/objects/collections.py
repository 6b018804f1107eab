"""Captures and applies collections, and the ways in which they hide their objects."""

from collections.abc import Iterator, Set

import bpy
from bpy.types import Collection, LayerCollection

from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.state import SCENE_COLLECTION, UNSEEN, CollectionState, Details, Hidden
from ..losses import BlenderLoss
from ..rna.details import apply_details, capture_details
from .visibility import disabled, hidden_on_all_paths


def walk_layers(top: LayerCollection) -> Iterator[LayerCollection]:
    """Parents first."""
    layers = [top]
    for layer in layers:  # It grows as it is walked.
        layers.extend(layer.children)
        yield layer


def hidden_by_collections(
    top: Collection, layer: LayerCollection | None = None
) -> dict[bpy.types.Object, frozenset[Hidden]]:
    """For each object in or below `top`. `layer` is its place in the view layer, if that counts."""
    paths: dict[bpy.types.Object, list[frozenset[Hidden]]] = {}
    pending = [(top, layer, frozenset[Hidden]())]
    for collection, own_layer, above in pending:  # It grows as it is walked.
        ways = (
            above
            | disabled(collection)
            | ({Hidden.VIEW_LAYER} if own_layer and own_layer.hide_viewport else set())
        )
        # Exclusion is not inherited: Blender sets it on each child.
        for obj in collection.objects:
            paths.setdefault(obj, []).append(ways | UNSEEN if own_layer and own_layer.exclude else ways)
        if own_layer:
            pending += [(child.collection, child, ways) for child in own_layer.children]
        else:
            pending += [(child, None, ways) for child in collection.children]
    return {obj: hidden_on_all_paths(each) for obj, each in paths.items()}


class CollectionTable:
    """The collections of one scene's file, and the objects of each."""

    def __init__(self, inventory: Inventory) -> None:
        self.states: list[CollectionState] = []
        self.indices: dict[Collection, int] = {bpy.context.scene.collection: SCENE_COLLECTION}
        self.of_object: dict[bpy.types.Object, list[int]] = {}
        self._inventory = inventory
        self._layers = {
            each.collection: each for each in walk_layers(bpy.context.view_layer.layer_collection)
        }

    def add_tree(self, top: Collection, chosen: Set[bpy.types.Object], with_empty: bool) -> None:
        """`top` and those below it that hold a chosen object; `with_empty`, also those that hold nothing."""
        parents: dict[Collection, list[Collection]] = {top: []}
        for collection in dict.fromkeys([top, *top.children_recursive]):
            for child in collection.children:
                parents.setdefault(child, []).append(collection)
        for collection in _after_all_parents(parents):
            objects = collection.all_objects
            is_needed = not chosen.isdisjoint(objects) if len(objects) else with_empty
            if is_needed and collection not in self.indices:
                self._add(collection, parents[collection])
        for collection in (each for each in parents if each in self.indices):
            for obj in collection.objects:
                if self.indices[collection] not in self.of_object.setdefault(obj, []):
                    self.of_object[obj].append(self.indices[collection])

    def _add(self, collection: Collection, parents: list[Collection]) -> None:
        name, inventory = collection.name, self._inventory
        if not inventory.add(Aspect.COLLECTIONS, name):
            return
        above = [self.indices[each] for each in parents if each in self.indices] or [SCENE_COLLECTION]
        state = CollectionState(name, above, capture_details(collection, name, inventory))
        if layer := self._layers.get(collection):
            state.layer = capture_details(layer, name, inventory)
        self.indices[collection] = len(self.states)
        self.states.append(state)


def _after_all_parents(parents: dict[Collection, list[Collection]]) -> list[Collection]:
    ordered: dict[Collection, None] = {}
    while len(ordered) < len(parents):
        for collection, above in parents.items():
            if all(each in ordered for each in above):
                ordered[collection] = None
    return list(ordered)


def build_collections(
    states: list[CollectionState], home: Collection, losses: Losses
) -> dict[int, Collection]:
    """By their indices. `home` stands for the scene's own collection."""
    built = {SCENE_COLLECTION: home}
    for index, state in enumerate(states):
        collection: Collection = bpy.data.collections.new(state.name)
        if not built.keys() >= set(state.parents):
            losses.add(BlenderLoss.UNRESTORED_LINKS, state.name)
        for parent in {built.get(each, home) for each in state.parents}:
            parent.children.link(collection)
        built[index] = collection
    return built


def apply_collection_details(
    states: list[CollectionState],
    built: dict[int, Collection],
    view_layer: bpy.types.ViewLayer,
    losses: Losses,
) -> None:
    """These can hide objects, so they come last."""
    by_collection = {built[index]: state for index, state in enumerate(states)}
    for collection, state in by_collection.items():
        apply_details(collection, state.details, losses)
    for layer in list(walk_layers(view_layer.layer_collection)):
        if found := by_collection.get(layer.collection):
            apply_details(layer, Details(found.layer.settings), losses)
