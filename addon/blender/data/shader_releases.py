"""Converts the records of shader nodes between Blender releases, as Blender does when it opens a file."""

from dataclasses import replace
from typing import Any, NamedTuple

import bpy

from ...scene.records import Record


class _Successor(NamedTuple):
    """The node that has taken the place of a removed one."""

    type: str
    mode: str
    # These are the old names of its sockets Red, Green and Blue.
    channels: str


class _Rename(NamedTuple):
    """A setting whose name or choice changed in a release. A value of None stands for any."""

    release: tuple[int, int]
    node_type: str
    old: tuple[str, Any]
    new: tuple[str, Any]


class _NewInput(NamedTuple):
    """An input that a release added, with the value at which the node works as it did before."""

    release: tuple[int, int]
    node_type: str
    name: str
    value: float


_SUCCESSORS = {
    f"ShaderNode{action}{mode}": _Successor(f"ShaderNode{action}Color", mode, mode)
    for action in ("Separate", "Combine")
    for mode in ("RGB", "HSV")
}
_RENAMES = (
    _Rename((5, 0), "ShaderNodeTexSky", ("sky_type", "NISHITA"), ("sky_type", "SINGLE_SCATTERING")),
    _Rename((5, 0), "ShaderNodeTexSky", ("dust_density", None), ("aerosol_density", None)),
    *(
        _Rename((5, 2), node_type, (name, "RANDOM_WALK"), (name, "RANDOM_WALK_LEGACY"))
        for node_type, name in (
            ("ShaderNodeBsdfPrincipled", "subsurface_method"),
            ("ShaderNodeSubsurfaceScattering", "falloff"),
        )
    ),
)
_NEW_INPUTS = (
    _NewInput((4, 4), "ShaderNodeBump", "Filter Width", 0.1),
    _NewInput((5, 0), "ShaderNodeBsdfGlass", "Thin Film IOR", 1.33),
    _NewInput((5, 0), "ShaderNodeBsdfMetallic", "Thin Film IOR", 1.33),
)
# These are the settings that a release added, each with the choice that works as the node did before.
_NEW_SETTINGS = {"ShaderNodeNormalMap": {"convention": "OPENGL", "base": "DISPLACED"}}


def for_this_release(tree: Record) -> Record:
    """Returns the record of a tree as this release of Blender would have written it."""
    written = tree.array("release")
    if len(written) != 2 or not all(isinstance(number, int | float) for number in written):
        return tree
    release = int(written[0]), int(written[1])
    if release == bpy.app.version[:2]:
        return tree
    nodes = [_converted(node, release) for node in tree.lists.get("nodes", ())]
    settings = tree.settings | {"release": list(bpy.app.version[:2])}
    return replace(tree, settings=settings, lists=tree.lists | {"nodes": nodes})


def _converted(node: Record, written: tuple[int, int]) -> Record:
    node = replace(node, settings=dict(node.settings), lists=dict(node.lists))
    running = bpy.app.version[:2]
    if node.type in _SUCCESSORS and not hasattr(bpy.types, node.type):
        _replace_node(node, _SUCCESSORS[node.type])
    for rename in _RENAMES:
        if rename.node_type == node.type and written < rename.release <= running:
            _rename(node, rename.old, rename.new)
        elif rename.node_type == node.type and running < rename.release <= written:
            _rename(node, rename.new, rename.old)
    for added in _NEW_INPUTS:
        if added.node_type == node.type and running < added.release <= written:
            _drop_idle_input(node, added)
    for name, value in _NEW_SETTINGS.get(node.type, {}).items():
        if name in getattr(bpy.types, node.type).bl_rna.properties:
            node.settings.setdefault(name, value)
        elif node.settings.get(name) == value:
            del node.settings[name]
    return node


def _replace_node(node: Record, successor: _Successor) -> None:
    node.type = successor.type
    node.settings["mode"] = successor.mode
    names = dict(zip(successor.channels, ("Red", "Green", "Blue"), strict=True)) | {"Image": "Color"}
    for side in ("inputs", "outputs"):
        sockets = node.lists.get(side, ())
        node.lists[side] = [replace(socket, name=names.get(socket.name, socket.name)) for socket in sockets]


def _rename(node: Record, old: tuple[str, Any], new: tuple[str, Any]) -> None:
    (old_name, old_value), (new_name, new_value) = old, new
    if old_name in node.settings and old_value in (None, node.settings[old_name]):
        value = node.settings.pop(old_name)
        node.settings[new_name] = value if new_value is None else new_value


def _drop_idle_input(node: Record, added: _NewInput) -> None:
    """Takes the value from an input that this release lacks, if the node works the same without it."""
    node.lists["inputs"] = [
        socket.without({"default_value"})
        if (socket.name, socket.settings.get("default_value")) == (added.name, added.value)
        else socket
        for socket in node.lists.get("inputs", ())
    ]
