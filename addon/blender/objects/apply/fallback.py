"""Shows the finished mesh where a restored stack gives another shape, or must not run."""

import bpy

from ....scene.losses import Losses, LossKind
from ...data.losses import DataLoss
from ...data.modifiers import ARMATURE
from ...losses import BlenderLoss
from ...rna.table import DatablockTable
from ..evaluation_scene import EvaluationScene
from .cages import Cages, link_slots
from .check import ResultCheck
from .copies import Copies
from .imported import Imported
from .swap import new_object_like

# One object's wrong shape can spoil another's, and so on. Longer chains fall back all at once.
_MAX_ROUNDS = 4


class Fallback:
    """Puts the finished mesh in an object's place, and keeps the cage with its stack beside it, disabled."""

    def __init__(self, cages: Cages, copies: Copies, table: DatablockTable, losses: Losses) -> None:
        # These are the objects that now hold the cages.
        self.set_aside: list[bpy.types.Object] = []
        self._cages = cages
        self._copies = copies
        self._table = table
        self._losses = losses

    def has_finished_mesh(self, imported: Imported) -> bool:
        cage = imported.state.cage
        return imported in self._cages.finished and cage is not None and cage.is_applied

    def force(self, imported: Imported, warning: LossKind | None = None) -> None:
        """Falls back to the finished mesh without comparing anything."""
        self._accept(imported, self._substitute(imported), warning)

    def switch_off(self, imported: Imported, cause: str) -> None:
        """Keeps a stack from running, and shows the finished mesh if the file has it."""
        obj = imported.obj
        self._losses.add(BlenderLoss.RUNAWAY_MODIFIERS, obj.name, cause)
        if self.has_finished_mesh(imported):
            self.force(imported)
        self._copies.live.discard(imported)
        for modifier in obj.modifiers:
            if modifier.type != ARMATURE:
                modifier.show_viewport = modifier.show_render = False
        _keep_switched_off(obj)

    def repair(self, owners: list[Imported], check: ResultCheck, scene: EvaluationScene) -> list[Imported]:
        """Falls back wherever that helps, and returns the objects that still draw something else."""
        tried: set[Imported] = set()
        verdicts = check.judge(owners)
        for round_number in range(_MAX_ROUNDS):
            wrong = [owner for owner, verdict in verdicts.items() if not verdict.is_same]
            candidates = [owner for owner in wrong if owner not in tried and self._parts(owner)]
            if round_number < _MAX_ROUNDS - 1:
                candidates = self._independent(candidates)
            if not candidates:
                break
            tried.update(candidates)
            self._try(candidates, {owner for owner in candidates if verdicts[owner].has_counts}, check, scene)
            verdicts = check.judge(wrong)
        return [owner for owner, verdict in verdicts.items() if not verdict.is_same]

    def _try(
        self, owners: list[Imported], with_counts: set[Imported], check: ResultCheck, scene: EvaluationScene
    ) -> None:
        """Measures the owners with their finished meshes, and keeps those where they are better."""
        parts = {owner: self._parts(owner) for owner in owners}
        substitutes = {part: self._substitute(part) for group in parts.values() for part in group}
        stand_ins, live = self._copies.stand_ins(), self._copies.live & substitutes.keys()
        self._copies.live -= live
        copies = [*(stand_ins - self._copies.stand_ins()), *self._copies.build_needed(self._losses)]
        scene.add([*substitutes.values(), *(copy.obj for copy in copies)])
        rejected = []
        for owner, verdict in check.judge(owners, substitutes=substitutes).items():
            # If both are wrong, there is a further cause. The counts still show whether the stack is right.
            is_better = verdict.is_same or (verdict.has_counts and owner not in with_counts)
            for part in parts[owner]:
                if is_better:
                    self._accept(part, substitutes[part], BlenderLoss.FINISHED_MESHES)
                else:
                    rejected.append(substitutes[part])
                    self._copies.live |= live & {part}
        bpy.data.batch_remove(rejected)

    def _parts(self, owner: Imported) -> list[Imported]:
        """Returns the object and those of its copies that have something to fall back to."""
        stand_ins = self._copies.stand_ins() if self._copies.live else set()
        return [
            part
            for part in self._copies.with_copies([owner])
            if part not in stand_ins and (self.has_finished_mesh(part) or self._is_live_instancer(part))
        ]

    def _is_live_instancer(self, imported: Imported) -> bool:
        is_instancer = imported.obj.instance_type != "NONE"
        return is_instancer and imported in self._copies.live and self._copies.has_stand_ins(imported)

    def _independent(self, candidates: list[Imported]) -> list[Imported]:
        """Returns the candidates that link to no other candidate, or all of them if there is a cycle."""
        ids = {candidate.state.id for candidate in candidates}
        independent = [
            candidate
            for candidate in candidates
            if (ids - {candidate.state.id}).isdisjoint(self._table.reachable(candidate.state.shaping_links()))
        ]
        return independent or candidates

    def _substitute(self, imported: Imported) -> bpy.types.Object:
        """Returns a new object, in no collection, that is what a viewer shows of an imported one."""
        obj = imported.obj
        if not self.has_finished_mesh(imported):
            substitute = obj.copy()
        else:
            finished = self._cages.finished[imported]
            if obj.type == "MESH" and finished.mesh:
                substitute = obj.copy()
                substitute.data = finished.mesh
                unapplied = {record.name for record in imported.state.unapplied_modifiers()}
                for modifier in [item for item in substitute.modifiers if item.name not in unapplied]:
                    substitute.modifiers.remove(modifier)
            else:
                substitute = new_object_like(obj, finished.mesh)
            link_slots(substitute, finished.object_materials)
        substitute.instance_type = "NONE"
        substitute.hide_viewport = False
        return substitute

    def _accept(self, imported: Imported, substitute: bpy.types.Object, warning: LossKind | None) -> None:
        obj, name = imported.obj, imported.obj.name
        self._copies.live.discard(imported)
        if not self.has_finished_mesh(imported):
            self._losses.add(BlenderLoss.COPIED_INSTANCES, name)
            obj.instance_type = "NONE"
            bpy.data.objects.remove(substitute)
            return
        if warning:
            self._losses.add(warning if obj.modifiers else DataLoss.FINISHED_CURVES, name)
        collections = obj.users_collection
        for collection in substitute.users_collection:
            collection.objects.unlink(substitute)
        # Other objects follow the finished mesh. A Curve modifier could not, so those of a curve stay.
        if obj.type == "MESH":
            obj.user_remap(substitute)
        else:
            for child in obj.children:
                inverse = child.matrix_parent_inverse.copy()
                child.parent, child.matrix_parent_inverse = substitute, inverse
        for collection in collections:
            for member in (substitute, obj):
                if member not in collection.objects.values():
                    collection.objects.link(member)
        obj.name = f"{name} Cage"
        substitute.name = name
        obj.hide_viewport = obj.hide_render = True
        self.set_aside.append(obj)
        del self._cages.finished[imported]
        imported.obj = substitute
        self._table.rebind(imported.state.id, substitute)


def _keep_switched_off(obj: bpy.types.Object) -> None:
    """Makes sure that neither animation nor a curve's own settings can make an object costly again."""
    if obj.animation_data and obj.modifiers:
        for driver in obj.animation_data.drivers:
            driver.mute = driver.mute or driver.data_path.endswith(("show_viewport", "show_render"))
    if obj.type != "MESH" and not obj.modifiers:
        obj.hide_viewport = obj.hide_render = True
