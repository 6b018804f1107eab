"""Gives the imported objects of one scene their states, whichever format they came from."""

import math

import bpy
import numpy as np

from ....scene.losses import Losses
from ....scene.state import SceneState
from ....scene.transforms import translation
from ...access import active_scene, active_view_layer, ancestors, frame_rate, present, shape_keys_of
from ...data.animation.active import activate_action
from ...losses import BlenderLoss
from ...rna.table import DatablockTable
from ..bones import restore_bones
from ..excess import remove_excess
from ..geometry import has_geometry
from ..placement import store_world_matrix
from .bakes import settle_bakes
from .fallback import Fallback
from .families import separate_families
from .hiding import ScenePlacement
from .imported import ApplyOptions, Imported, MaterialSource
from .names import claim_names
from .parents import restore_parents
from .restore import DataRestore
from .scene_settings import add_custom_properties, restore_camera, restore_settings
from .source import choose_sources, needless_helpers, remove_sampled_actions
from .stacks import fitting_curves
from .swap import keep_children_in_place, restore_scale_signs
from .twins import twins_in_scene
from .units import scale_scene, transform_roots
from .verify import check_results, try_stacks


class SceneApply:
    """Works in two steps: `arrange` before the importer animates the objects, and `finish` afterwards."""

    def __init__(
        self, objects: list[Imported], state: SceneState | None, options: ApplyOptions, losses: Losses
    ) -> None:
        """`state` is None for another program's file."""
        # This says whether every object that draws anything was compared with what it drew on export.
        self.is_checked = False
        self._objects = objects
        self._has_state = state is not None
        self._state = state or SceneState()
        self._options = options
        self._losses = losses
        source = self._state.record.source
        choose_sources(self._state, objects, options, losses)
        # If the user does not want the file's world, the report must not say that nothing was left out.
        self._leaves_world = bool(source and "world" in source.links and self._state.record.source is None)
        separate_families(objects, self._state.datablocks, losses)
        remove_excess(self._state, {imported.obj: imported.state for imported in objects}, losses)
        frame_scale = frame_rate(active_scene()) / self._state.fps
        self._frame_scale = 1.0 if math.isclose(frame_scale, 1, rel_tol=1e-6) else frame_scale
        self._table = DatablockTable(self._state.datablocks, losses, self._frame_scale)
        self._old_actions = set(bpy.data.actions)
        self._twins: list[Imported] = []

    def arrange(self) -> None:
        """Restores poses and parents. Every object must still be where the file has it."""
        self._claim_object_names()
        for imported in self._objects:
            if imported.obj.pose:
                restore_bones(imported, self._options.scale, self._table, self._losses)
        restore_parents(self._objects, self._options.scale, self._losses)

    def finish(self, materials: MaterialSource) -> list[Imported]:
        """Restores everything else, checks the result, and returns the objects that remain."""
        options, table, losses = self._options, self._table, self._losses
        sampled_actions = set(bpy.data.actions) - self._old_actions
        for imported in self._objects:
            activate_action(imported.obj, imported.state.action)
            activate_action(shape_keys_of(imported.obj), imported.state.shape_key_action)
        home = self._objects[0].obj.users_collection[0] if self._objects else present(bpy.context.collection)
        placement = ScenePlacement(home, self._state, options.restore_collections, table, losses)
        data = DataRestore(self._objects, table, options.restore_modifiers, losses)
        restored = data.choose(self._state.unused_ids + list(self._state.record.all_links()))
        # A copy that turns out to be a stand-in must not be in a collection that is itself instanced.
        placement.move(imported for imported in restored if imported.state.made_by is None)
        data.create(materials)
        if placement.has_collections and any(imported.state.hidden for imported in self._objects):
            active_view_layer().update()  # Once a collection hides an object, it gets no world matrix.
        add_custom_properties(placement.scene, self._state.record, losses)
        data.link(with_settings=self._has_state)
        placement.note_instanced(restored)
        restore_scale_signs(restored)
        self._fit_to_scene(data)

        fallback = Fallback(data.cages, data.copies, table, losses)
        frames = [frame * self._frame_scale for frame in self._state.check.frames] or [0]
        failed = try_stacks(data, self._twins, fallback, frames, options.test_modifiers)
        restore_settings(self._state, table)
        keep_children_in_place([imported.obj for imported in self._objects if not imported.has_source])
        data.copies.build_needed(losses)
        wrong = self._check([item for item in restored if item not in failed], data, fallback, placement)

        settle_bakes(self._objects + data.copies.built, data, fallback, table, materials, losses)
        data.copies.build_needed(losses)
        placement.add(data.copies.built)
        self._objects += data.copies.built
        data.cages.remove_finished_meshes()
        self._remove_stand_ins(data, set(restored))
        is_placed = {imported for imported in restored if imported.state.made_by is None}
        placement.move(imported for imported in self._objects if imported not in is_placed)
        if any(imported.has_source for imported in self._objects):
            needs_samples = self._state.has_python_drivers or any(item.has_source for item in wrong)
            remove_sampled_actions(sampled_actions, needs_samples, losses)
        table.remove_unused()
        self._claim_names(materials)
        restore_camera(placement.scene, self._objects, may_replace=options.restore_scene)
        disabled = {imported.obj for imported in failed if imported.obj.hide_viewport}
        placement.hide(self._objects, disabled)
        placement.hide_twins(self._twins, twins_in_scene(self._twins, self._objects), disabled)
        if self._state.record.source is not None:
            scene = active_scene()
            scene.frame_set(scene.frame_current, subframe=scene.frame_subframe)
        return self._objects

    def _fit_to_scene(self, data: DataRestore) -> None:
        """Moves and scales the objects, which so far are in the space of the scene that was exported."""
        with_source = [item for item in self._objects if item.has_source and item.obj.parent is None]
        if (
            any(self._state.origin or ()) and with_source
        ):  # The nodes were moved already, but not the sources.
            offset = translation(-np.array(self._state.origin))
            transform_roots(with_source, offset, "Collection Center", self._losses)
        if not math.isclose(self._options.root_scale, 1, rel_tol=1e-6):
            scale, stand_ins = self._options.root_scale, data.copies.stand_ins()
            self._twins = scale_scene(self._objects, stand_ins, scale, self._losses)
        # An Array reads the scale of its curve without waiting for Blender to work that out.
        for curve in fitting_curves(imported.obj for imported in (*data.stacks, *self._twins)):
            store_world_matrix(curve)

    def _check(
        self, objects: list[Imported], data: DataRestore, fallback: Fallback, placement: ScenePlacement
    ) -> list[Imported]:
        """Checks the objects that have fingerprints, warns of those that differ, and returns them."""
        if not self._state.check.frames:
            return []
        owners = [
            imported for imported in objects if imported.state.fingerprints and self._is_whole(imported, data)
        ]
        real = (item for item in objects if not item.state.is_copy)
        drawn = (item for item in real if has_geometry(item.obj) or data.copies.with_copies([item])[1:])
        self.is_checked = set(owners).issuperset(drawn) and not self._leaves_world
        if not owners:
            return []
        hiding = {imported: placement.own_hiding(imported) for imported in objects}
        hiding |= {twin: twin.state.hidden - twin.state.hidden_by_collections for twin in self._twins}
        scale = self._options.scale * self._options.root_scale
        needed = data.copies.with_copies(objects) + twins_in_scene(self._twins, objects)
        wrong = check_results(needed, owners, self._state, data, fallback, hiding, scale, self._frame_scale)
        for imported in wrong:
            self._losses.add(BlenderLoss.CHANGED_SHAPES, imported.obj.name)
        return wrong

    def _is_whole(self, owner: Imported, data: DataRestore) -> bool:
        """Tells whether an object should draw what it drew. It need not if the user wants no modifiers."""
        if self._options.restore_modifiers:
            return True
        states = (part.state for part in data.copies.with_copies([owner]))
        return all(modifier is state.skin() for state in states for modifier in state.unapplied_modifiers())

    def _remove_stand_ins(self, data: DataRestore, restored: set[Imported]) -> None:
        """Removes the copies that live instancers make again, and the helpers that nothing needs."""
        unwanted = data.copies.stand_ins() | {
            imported for imported in self._objects if imported.state.is_unchosen and imported not in restored
        }
        unwanted |= needless_helpers([imported for imported in self._objects if imported not in unwanted])
        if not unwanted:
            return
        parents = {parent for item in self._objects if item not in unwanted for parent in ancestors(item.obj)}
        unwanted = {imported for imported in unwanted if imported.obj not in parents}
        object_data = {imported.obj.data for imported in unwanted if imported.obj.data}
        materials = {slot.material for imported in unwanted for slot in imported.obj.material_slots}
        self._table.remove({imported.obj for imported in unwanted})
        for blocks in (object_data, materials):
            self._table.remove({block for block in blocks if block and not block.users})
        self._objects = [imported for imported in self._objects if imported not in unwanted]

    def _claim_object_names(self) -> None:
        claims = [
            (item.obj, item.name) for item in self._objects if not (item.state.is_copy or item.is_helper)
        ]
        claim_names(claims, (imported.obj for imported in self._objects))

    def _claim_names(self, materials: MaterialSource) -> None:
        self._claim_object_names()
        object_data = [imported.obj.data for imported in self._objects if imported.obj.data]
        names = self._table.wanted_names()
        if any(record.source for record in self._state.datablocks):
            materials.remove_leftovers({block for block, _ in names})
        claim_names(names, [*object_data, *(block for block, _ in names)])
