"""Finds a node's socket again after the node was made anew, perhaps in another release of Blender."""

from collections import Counter
from typing import Any

from ...scene.stacks import Socket
from ..rna.codec import members_of

_NAMED_BY_INTERFACE = ("GROUP", "GROUP_INPUT", "GROUP_OUTPUT")


def is_allowed(node_type: Any) -> bool:
    """Not a node that reads files, nor an add-on's, whose code would run."""
    is_built_in = getattr(node_type, "__module__", "").replace(".", "_").strip("_") == "bpy_types"
    # Blender 4.5 has the types for closures, but crashes on them.
    return is_built_in and not node_type.__name__.startswith(
        ("GeometryNodeImport", "GeometryNodeClosureInput", "GeometryNodeClosureOutput")
    )


def describe_sockets(node: Any, sockets: Any) -> dict[Any, Socket]:
    """Of those that the node's settings leave in use."""
    is_numbered = node.type in _NAMED_BY_INTERFACE or hasattr(node, "paired_output") or members_of(node).lists
    seen, found = Counter[str](), {}
    for socket in sockets:
        if not socket.is_unavailable and socket.bl_idname != "NodeSocketVirtual":
            identifier = "" if is_numbered or socket.identifier == socket.name else socket.identifier
            found[socket] = Socket(socket.name, identifier, seen[socket.name])
            seen[socket.name] += 1
    return found


def find_sockets(node: Any, sockets: Any, wanted: list[Socket]) -> list[int | None]:
    """Their places, since Blender replaces a socket when its type changes. None for each that is lacking."""
    places = {socket: index for index, socket in enumerate(sockets)}
    own = {places[socket]: each for socket, each in describe_sockets(node, sockets).items()}
    by_name = {(each.name, each.repeat): place for place, each in own.items()}
    # A release may change a socket's name, or its identifier.
    by_identifier = {each.identifier or each.name: place for place, each in reversed(own.items())}
    found = []
    for each in wanted:
        renamed = None if each.repeat else by_identifier.get(each.name)
        named = by_name.get((each.name, each.repeat), renamed)
        found.append(by_identifier.get(each.identifier, named) if each.identifier else named)
    return found
