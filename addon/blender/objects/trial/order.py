"""Orders objects for the trial, so that a failure is blamed on the object that causes it."""

import bpy

Dependencies = dict[bpy.types.ID, list[bpy.types.ID]]


def direct_dependencies() -> Dependencies:
    """Returns the datablocks that each datablock uses. A scene uses all its objects, so it is left out."""
    dependencies: Dependencies = {}
    for used, users in bpy.data.user_map().items():
        for user in users:
            if not isinstance(user, bpy.types.Scene):
                dependencies.setdefault(user, []).append(used)
    return dependencies


def dependencies_first(objects: list[bpy.types.Object], dependencies: Dependencies) -> list[bpy.types.Object]:
    """Returns the objects in their order, but each after those that it uses, unless they form a cycle."""
    wanted = set(objects)
    ordered = []
    seen: set[bpy.types.ID] = set()
    waiting: list[tuple[bpy.types.ID, bool]] = [(obj, False) for obj in reversed(objects)]
    while waiting:
        block, is_finished = waiting.pop()
        if is_finished:
            if isinstance(block, bpy.types.Object) and block in wanted:
                ordered.append(block)
        elif block not in seen:
            seen.add(block)
            waiting.append((block, True))
            waiting.extend((used, False) for used in dependencies.get(block, ()))
    return ordered


def stack_likeness(obj: bpy.types.Object) -> tuple[object, ...]:
    """Returns a value that is equal for stacks of the same modifiers and node groups."""
    return obj.type, *(getattr(modifier, "node_group", modifier.type) for modifier in obj.modifiers)
