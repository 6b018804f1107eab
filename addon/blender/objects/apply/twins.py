"""Copies an object or a collection with all that shapes it, so that the copy can stay unscaled."""

from collections.abc import Iterator, Set
from typing import Any

import bpy

from ...data.modifier_inputs import input_value, interface_sockets, set_input_link
from ...data.node_trees import with_nested_groups
from ...rna.members import members_of
from ..instances import ON_ELEMENTS
from ..visibility import was_in_view_layer
from .imported import Imported
from .stacks import fitting_curves

Target = bpy.types.Object | bpy.types.Collection
_Link = tuple[Any, str]
_INVERSES = ("matrix_parent_inverse", "matrix_inverse")
_TARGET_SOCKETS = ("OBJECT", "COLLECTION")


class Twins:
    """Makes twins, which link only to other twins. An object's twin shares its data."""

    def __init__(self, stand_ins: Set[bpy.types.Object]) -> None:
        """The `stand_ins` are about to be removed, and get no twins."""
        # This has the original of each object's twin.
        self.originals: dict[bpy.types.Object, bpy.types.Object] = {}
        self._twins: dict[bpy.types.ID, Any] = {}
        self._stand_ins = stand_ins

    def twin_of(self, start: Target) -> Any:
        """Returns the twin of an object or a collection, and makes it on first use."""
        pending: list[Any] = [start]
        created = []
        for block in pending:  # The list grows as it is walked.
            if block not in self._twins:
                created.append(self._copy(block))
                pending += _dependencies(block, self._stand_ins)
        for twin in created:
            self._relink(twin)
        return self._twins[start]

    def _copy(self, block: Any) -> bpy.types.ID:
        twin: bpy.types.ID = block.copy()
        twin.name = f"{block.name} Unscaled"
        self._twins[block] = self._twins[twin] = twin
        if isinstance(twin, bpy.types.Object):
            self.originals[twin] = block
        elif isinstance(block, bpy.types.Collection):
            # Without their collection, members that were in no scene would have to join this one.
            block.use_fake_user = True
        return twin

    def _relink(self, twin: Any) -> None:
        if isinstance(twin, bpy.types.Collection):
            for members in (twin.objects, twin.children):
                self._replace_members(members)
            return
        for struct, name in list(_links(twin)):
            # Blender resets the inverse of an object or a hook when it gets another parent or target.
            inverses = {key: getattr(struct, key).copy() for key in _INVERSES if hasattr(struct, key)}
            setattr(struct, name, self._twins[getattr(struct, name)])
            for key, matrix in inverses.items():
                setattr(struct, key, matrix)
        if isinstance(twin, bpy.types.Object):
            for modifier, socket, target in list(linked_inputs(twin)):
                set_input_link(modifier, socket, self._twins[target])

    def _replace_members(self, members: Any) -> None:
        for member in list(members):
            members.unlink(member)
            members.link(self._twins[member])


def linked_inputs(obj: bpy.types.Object) -> Iterator[tuple[bpy.types.NodesModifier, Any, Target]]:
    """Yields the modifier, the socket and the value of each input that holds an object or a collection."""
    for modifier in obj.modifiers:
        if isinstance(modifier, bpy.types.NodesModifier):
            for socket in interface_sockets(modifier.node_group, "INPUT"):
                if isinstance(target := input_value(modifier, socket), Target):
                    yield modifier, socket, target


def _dependencies(block: Any, stand_ins: Set[bpy.types.Object]) -> list[bpy.types.ID]:
    """Returns the datablocks that need twins if this one has a twin."""
    if isinstance(block, bpy.types.Collection):
        return [*block.objects, *block.children]
    found = [getattr(struct, name) for struct, name in _links(block)]
    if isinstance(block, bpy.types.Object):
        found += [target for _, _, target in linked_inputs(block)]
        if block.instance_type in ON_ELEMENTS:
            found += [child for child in block.children_recursive if child not in stand_ins]
    return found


def _links(block: Any) -> Iterator[_Link]:
    """Yields the struct and the name of each property through which a datablock reaches an object."""
    links = _object_links(block) if isinstance(block, bpy.types.Object) else _tree_links(block)
    for struct, name in links:
        value = getattr(struct, name, None)
        if isinstance(value, Target) or (isinstance(value, bpy.types.NodeTree) and _has_targets(value)):
            yield struct, name


def _object_links(obj: bpy.types.Object) -> Iterator[_Link]:
    yield from ((obj, "parent"), (obj, "instance_collection"))
    owners: list[Any] = [obj, *(obj.pose.bones if obj.pose else ())]
    constraints = [constraint for owner in owners for constraint in owner.constraints]
    targets = [target for constraint in constraints for target in getattr(constraint, "targets", ())]
    for struct in (*obj.modifiers, *constraints, *targets):
        yield from ((struct, name) for name in members_of(struct).links)
    yield from _driver_links(obj)


def _tree_links(tree: bpy.types.NodeTree) -> Iterator[_Link]:
    for node in tree.nodes:
        yield from ((node, name) for name in ("node_tree", "object", "collection"))
        yield from ((socket, "default_value") for socket in node.inputs if socket.type in _TARGET_SOCKETS)
    yield from _driver_links(tree)


def _driver_links(block: Any) -> Iterator[_Link]:
    for curve in block.animation_data.drivers if block.animation_data else ():
        for variable in curve.driver.variables:
            yield from ((target, "id") for target in variable.targets)


def _has_targets(top: bpy.types.NodeTree) -> bool:
    """Tells whether a node group, or one that it calls, points to an object or a collection."""
    links = (link for tree in with_nested_groups(top) for link in _tree_links(tree))
    return any(isinstance(getattr(struct, name, None), Target) for struct, name in links)


def twins_in_scene(twins: list[Imported], users: list[Imported]) -> list[Imported]:
    """Returns the twins that Blender reads rightly only if they are in the scene.

    Those are the children of an instancer that nodes scatter, and the curves that Arrays are fitted to.
    """
    curves = set(fitting_curves(user.obj for user in users))
    return [twin for twin in twins if twin.obj in curves or is_instanced_child(twin)]


def is_instanced_child(twin: Imported) -> bool:
    parent = twin.obj.parent
    return bool(parent and parent.instance_type in ON_ELEMENTS) and was_in_view_layer(twin.state)
