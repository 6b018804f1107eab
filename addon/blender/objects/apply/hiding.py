"""Puts imported objects into their collections, and hides them as they were hidden."""

from collections.abc import Iterable, Set

import bpy

from ....scene.losses import Losses
from ....scene.state import Hidden, Hiding, SceneState
from ...access import active_scene, active_view_layer, present
from ...losses import BlenderLoss
from ...rna.table import DatablockTable
from ..collections import apply_layers, build_collections, walk_collections, walk_layers
from ..instances import is_below_instancer
from ..visibility import hide
from .imported import Imported
from .twins import is_instanced_child


class ScenePlacement:
    """The collections of one imported scene. `home` is where the importer has put the objects."""

    def __init__(
        self,
        home: bpy.types.Collection,
        state: SceneState,
        is_wanted: bool,
        table: DatablockTable,
        losses: Losses,
    ) -> None:
        """Builds the collections if they are wanted, and otherwise warns of them."""
        self.scene = _scene_of(home)
        self._home = home
        self._table = table
        self._losses = losses
        self._states = state.collections if is_wanted else []
        self._built = build_collections(self._states, home, table, losses)
        # These objects are instanced, so they must not get the hiding of their collections themselves.
        self._instanced: set[bpy.types.Object] = set()
        if not is_wanted:
            for record in filter(None, (table.record(collection.id) for collection in state.collections)):
                losses.add(BlenderLoss.UNRESTORED_COLLECTIONS, record.name)

    @property
    def has_collections(self) -> bool:
        return bool(self._states)

    def add(self, objects: list[Imported]) -> None:
        """Puts new objects into `home`, beside those of the importer."""
        for imported in objects:
            self._home.objects.link(imported.obj)

    def move(self, objects: Iterable[Imported]) -> None:
        """Moves objects from `home` into their own collections."""
        if not self._states:
            return
        for imported in objects:
            obj, indices = imported.obj, imported.state.collections
            if not self._built.keys() >= set(indices):
                self._losses.add(BlenderLoss.UNRESTORED_LINKS, obj.name)
            collections = {self._built.get(index, self._home) for index in indices} or {self._home}
            for collection in collections - {self._home}:
                collection.objects.link(obj)
            if self._home not in collections:
                self._home.objects.unlink(obj)

    def note_instanced(self, objects: Iterable[Imported]) -> None:
        """Notes the members of instanced or scattered collections, and the children of instancers."""
        for imported in objects:
            if imported.state.hidden_by_collections and is_below_instancer(imported.obj):
                self._instanced.add(imported.obj)
            for index in self._table.reachable(imported.state.instancing_links()):
                block = self._table.resolve(index)
                if isinstance(block, bpy.types.Collection):
                    self._instanced.update(block.objects)

    def own_hiding(self, imported: Imported) -> Hiding:
        """Returns how an object itself is hidden. Without its collections, it takes on their hiding too."""
        state = imported.state
        has_collections = self._leaves_scene(imported) or (self._states and state.collections)
        if has_collections or imported.obj in self._instanced:
            return state.hidden - state.hidden_by_collections
        return state.hidden

    def hide(self, objects: list[Imported], disabled: Set[bpy.types.Object]) -> None:
        """Hides the objects and their collections. The `disabled` objects stay as they are."""
        view_layer = self._view_layer()
        hiding = {
            imported.obj: self.own_hiding(imported) for imported in objects if imported.obj not in disabled
        }
        if any(imported.state.hidden for imported in objects):
            view_layer.update()  # Hidden objects are not evaluated, and would have no world matrix.
        to_put_away: dict[tuple[Hiding, bool], list[bpy.types.Object]] = {}
        for imported in objects:
            obj, inherited = imported.obj, imported.state.hidden_by_collections
            if self._leaves_scene(imported):
                self._home.objects.unlink(obj)
                # The view layer lists the object until its next update, but can no longer hide it.
                hiding[obj] = hiding.get(obj, frozenset()) - {Hidden.VIEW_LAYER}
            elif inherited and obj in self._instanced and not self._states:
                # An instancer would find its children in a collection that is only hidden.
                is_excluded = imported.state.is_excluded and is_below_instancer(obj)
                to_put_away.setdefault((inherited, is_excluded), []).append(obj)
        for obj, ways in hiding.items():
            if ways:
                hide(obj, ways, view_layer)
        for (ways, is_excluded), members in to_put_away.items():
            self._put_away(members, ways, is_excluded, view_layer)
        if self._states:
            self._apply_layers(view_layer)

    def hide_twins(
        self, twins: list[Imported], in_scene: list[Imported], disabled: Set[bpy.types.Object]
    ) -> None:
        """Hides the unscaled twins as their originals are hidden in instances, and adds some to the scene."""
        view_layer = self._view_layer()
        for twin in twins:
            if twin.obj not in disabled:
                hide(twin.obj, twin.state.hidden - twin.state.hidden_by_collections, view_layer)
        for twin in in_scene:
            self._home.objects.link(twin.obj)
            # No render shows an instanced child itself, and hiding it would hide its instances.
            twin.obj.hide_render |= not is_instanced_child(twin)
        if in_scene:
            view_layer.update()
        for twin in in_scene:
            if twin.obj.name in view_layer.objects:
                twin.obj.hide_set(True, view_layer=view_layer)

    def _view_layer(self) -> bpy.types.ViewLayer:
        return active_view_layer() if self.scene == active_scene() else self.scene.view_layers[0]

    def _apply_layers(self, view_layer: bpy.types.ViewLayer) -> None:
        """Hides the collections. The stock importer excludes the `home` of each scene but the first."""
        layers = walk_layers(present(view_layer.layer_collection))
        home_layer = next((layer for layer in layers if layer.collection == self._home), None)
        is_excluded = home_layer is not None and home_layer.exclude
        if home_layer and is_excluded:
            home_layer.exclude = False
        apply_layers(self._states, self._built, view_layer, self._table)
        if home_layer and is_excluded:
            home_layer.exclude = True

    def _leaves_scene(self, imported: Imported) -> bool:
        """Blender would not save an object that nothing uses, so such an object stays, hidden."""
        obj = imported.obj
        if not imported.state.is_outside_scene or obj.name not in self._home.objects:
            return False
        return obj.users > 1

    def _put_away(
        self,
        objects: list[bpy.types.Object],
        hiding: Hiding,
        is_excluded: bool,
        view_layer: bpy.types.ViewLayer,
    ) -> None:
        """Hides objects through a new collection, which leaves their instances visible."""
        collection = bpy.data.collections.new("Instanced Objects")
        self._home.children.link(collection)
        for obj in objects:
            collection.objects.link(obj)
            self._home.objects.unlink(obj)
        collection.hide_render = Hidden.RENDER in hiding
        collection.hide_viewport = Hidden.VIEWPORT in hiding
        for layer in walk_layers(present(view_layer.layer_collection)):
            if layer.collection == collection:
                layer.hide_viewport = Hidden.VIEW_LAYER in hiding
                layer.exclude = is_excluded


def _scene_of(collection: bpy.types.Collection) -> bpy.types.Scene:
    """Returns the scene that has a collection. The active scene is tried first."""
    for scene in (active_scene(), *bpy.data.scenes):
        if collection in walk_collections(present(scene.collection)):
            return scene
    return active_scene()
