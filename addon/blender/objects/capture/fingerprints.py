"""Records what each object draws, for the import to check its result against."""

from collections.abc import Set

import bpy

from ....scene.aspects import Aspect, Inventory
from ....scene.state import CheckSettings
from ...access import active_scene, active_view_layer, frame_rate, shape_keys_of
from ...data.metaballs import family_of
from ...data.modifiers import ARMATURE
from ...data.node_trees import with_nested_groups
from ..evaluation_scene import current_check_settings, evaluation_scene
from ..fingerprints import take_fingerprints
from .occurrences import Occurrence, Role

# With these modifiers, a shape can depend on the frame although nothing is animated.
_TIME_MODIFIERS = ("WAVE", "BUILD")
# The same holds for these nodes. The scene's camera may be animated without being exported.
_TIME_NODES = ("SceneTime", "SimulationOutput", "Bake", "ActiveCamera")


class FingerprintCapture:
    """Takes the fingerprints of one scene."""

    def __init__(self, objects: list[bpy.types.Object], inventory: Inventory) -> None:
        self.settings: CheckSettings = current_check_settings()
        self._objects = objects
        self._taken: dict[bpy.types.Object, list[list[float]]] = {}
        self._revealed: set[bpy.types.Object] = set()
        # A format that stores no state has no place for fingerprints.
        self._is_wanted = Aspect.SETTINGS in inventory.kept
        if inventory.keeps_source and (any(map(_may_move, objects)) or _has_moving_nodes(objects)):
            scene = active_scene()
            self.settings.frames += [
                scene.frame_start,
                (scene.frame_start + scene.frame_end) // 2,
                scene.frame_end,
            ]

    def take(self, objects: Set[bpy.types.Object], is_revealed: bool) -> None:
        """Measures objects, which must be evaluated. `is_revealed` says that all hidden objects are shown."""
        owners = {obj: obj for obj in objects if _may_draw(obj) and not has_simulation(obj)}
        if not (owners and self._is_wanted):
            return
        with_area = {obj: _may_change_topology(obj) for obj in owners}
        by_frame = [take_fingerprints(bpy.context.evaluated_depsgraph_get(), owners, with_area)]
        if len(self.settings.frames) > 1:
            with evaluation_scene(self.settings, active_scene().camera) as scene:
                # Hidden metaballs would melt into those that are shown.
                present = (obj for obj in self._objects if obj.type != "META" or obj.visible_get())
                # As at the first frame, an instancer must find only those children that the view layer has.
                in_layer = set(active_view_layer().objects)
                scene.add(obj for obj in present if is_revealed or obj in in_layer)
                for frame in self.settings.frames[1:]:
                    depsgraph = scene.evaluate(frame, frame_rate(active_scene()))
                    by_frame.append(take_fingerprints(depsgraph, owners, with_area))
        for obj in owners:
            numbers = [fingerprints[obj].to_numbers() for fingerprints in by_frame]
            self._taken[obj] = numbers if any(later != numbers[0] for later in numbers) else numbers[:1]
        if is_revealed:
            self._revealed |= owners.keys()

    def add_to(self, occurrences: list[Occurrence], leaves_out_members: bool) -> None:
        """Stores the fingerprints in the states of the scene's own objects."""
        for occurrence in occurrences:
            obj = occurrence.obj
            if occurrence.role is not Role.OBJECT or obj not in self._taken:
                continue
            is_revealed = obj in self._revealed
            # The file then has other members of the collection than those that were measured.
            has_other_members = obj.instance_type == "COLLECTION" and (is_revealed or leaves_out_members)
            if occurrence.keeps_instances or not has_other_members:
                occurrence.state.fingerprints = self._taken[obj]
                occurrence.state.is_revealed_for_check = is_revealed


def has_simulation(obj: bpy.types.Object) -> bool:
    """Tells whether an object's shape depends on a simulation's cache, which no file holds."""
    return any(
        bake.node and bake.node.type == "SIMULATION_OUTPUT"
        for modifier in obj.modifiers
        if isinstance(modifier, bpy.types.NodesModifier) and modifier.show_viewport
        for bake in modifier.bakes
    )


def _may_draw(obj: bpy.types.Object) -> bool:
    if obj.type == "META":  # Only the first of a family draws, and a hidden one is never evaluated.
        return obj.visible_get() and family_of(obj)[0].visible_get()
    return obj.type in ("MESH", "CURVE", "SURFACE", "FONT") or obj.instance_type == "COLLECTION"


def _may_change_topology(obj: bpy.types.Object) -> bool:
    return obj.instance_type != "NONE" or any(modifier.type != ARMATURE for modifier in obj.modifiers)


def _may_move(obj: bpy.types.Object) -> bool:
    is_animated = any(getattr(block, "animation_data", None) for block in (obj, obj.data, shape_keys_of(obj)))
    return is_animated or any(modifier.type in _TIME_MODIFIERS for modifier in obj.modifiers)


def _has_moving_nodes(objects: list[bpy.types.Object]) -> bool:
    """Tells whether the objects have Geometry Nodes that are animated or that read the time."""
    tops = {getattr(modifier, "node_group", None) for obj in objects for modifier in obj.modifiers}
    trees = {tree for top in tops if top for tree in with_nested_groups(top)}
    return any(
        tree.animation_data or any(node.bl_idname.endswith(_TIME_NODES) for node in tree.nodes)
        for tree in trees
    )
