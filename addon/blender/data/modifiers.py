"""Handles modifiers, and builds an object's stack from their records."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Final, TypeVar

import bpy

from ...scene.records import Record
from ...storage.names import shortened
from ..access import mesh_of, narrow, present
from ..losses import BlenderLoss
from ..rna.columns import read_columns, write_columns
from ..rna.handlers import Handler, names, register
from ..rna.reader import RecordReader
from ..rna.values import assign
from ..rna.writer import RecordWriter
from .modifier_inputs import read_inputs, write_inputs

ARMATURE: Final = "ARMATURE"
NODES: Final = "NODES"
# These play back files, or depend on caches and particles that no script can make again.
UNSTORED_TYPES = names("MESH_CACHE MESH_SEQUENCE_CACHE CLOTH SOFT_BODY FLUID DYNAMIC_PAINT PARTICLE_SYSTEM")
# If one of these properties is set, the modifier has data that no script can read.
_UNREADABLE_DATA = {
    "total_levels": "levels",
    "is_bound": "binding",
    "is_bind": "binding",
    "is_cached": "bake",
}
# `switch_on` sets these, once every stack is complete.
_SET_LAST = frozenset({"show_viewport", "use_pin_to_last"})
# This shows a panel that only Blender 5 has, so an older release loses nothing by it.
_MANAGE_PANEL = "show_manage_panel"
_SKIN_VERTEX = ("radius", "use_root", "use_loose")

ModifierT = TypeVar("ModifierT", bound=bpy.types.Modifier)


@register
class ModifierHandler(Handler[ModifierT]):
    rna_type = "Modifier"
    warning = BlenderLoss.MODIFIER_DATA
    skipped = names("name bakes panels node_warnings properties projector_count")

    def read(self, struct: ModifierT, record: Record, reader: RecordReader) -> None:
        record.type, record.name = struct.type, struct.name
        super().read(struct, record, reader)
        for flag, what in _UNREADABLE_DATA.items():
            if getattr(struct, flag, False):
                reader.omit(what)

    def write(self, struct: ModifierT, record: Record, writer: RecordWriter) -> None:
        with _placeholder_vertex_groups(_owner(struct), record):
            super().write(struct, record.without(_SET_LAST), writer)


@register
class MultiresHandler(ModifierHandler[bpy.types.MultiresModifier]):
    rna_type = "MultiresModifier"
    skipped = ModifierHandler.skipped | names("levels sculpt_levels render_levels")


@register
class DataTransferHandler(ModifierHandler[bpy.types.DataTransferModifier]):
    """Blender takes the choices for a destination layer from the active object, not from the modifier's."""

    rna_type = "DataTransferModifier"

    def read(self, struct: bpy.types.DataTransferModifier, record: Record, reader: RecordReader) -> None:
        with _as_active(_owner(struct)):
            super().read(struct, record, reader)

    def write(self, struct: bpy.types.DataTransferModifier, record: Record, writer: RecordWriter) -> None:
        with _as_active(_owner(struct)):
            super().write(struct, record, writer)


@register
class NodesModifierHandler(ModifierHandler[bpy.types.NodesModifier]):
    rna_type = "NodesModifier"

    def read(self, struct: bpy.types.NodesModifier, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        read_inputs(struct, record, reader)
        for bake in struct.bakes:
            # No script can even tell whether a Bake node has been baked.
            if bake.node and bake.node.type == "BAKE":
                reader.omit(f"any data in {bake.node.name}")

    def write(self, struct: bpy.types.NodesModifier, record: Record, writer: RecordWriter) -> None:
        if not hasattr(struct, _MANAGE_PANEL):
            record = record.without({_MANAGE_PANEL})
        super().write(struct, record, writer)
        write_inputs(struct, record, writer)


@register
class HookHandler(ModifierHandler[bpy.types.HookModifier]):
    rna_type = "HookModifier"

    def read(self, struct: bpy.types.HookModifier, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        record.settings["vertex_indices"] = list(struct.vertex_indices[:])

    def write(self, struct: bpy.types.HookModifier, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        try:
            struct.vertex_indices_set([int(index) for index in record.array("vertex_indices")])
        except (TypeError, ValueError, OverflowError, RuntimeError):
            writer.refuse("vertex_indices")


@register
class SkinHandler(ModifierHandler[bpy.types.SkinModifier]):
    """The radii are a layer of the mesh, but only this modifier can add that layer."""

    rna_type = "SkinModifier"

    def read(self, struct: bpy.types.SkinModifier, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if layers := mesh_of(_owner(struct)).skin_vertices:
            record.structs["skin_vertices"] = read_columns(layers[0].data, _SKIN_VERTEX)

    def write(self, struct: bpy.types.SkinModifier, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        if "skin_vertices" in record.structs:
            vertices = mesh_of(_owner(struct)).skin_vertices[0].data
            write_columns(vertices, record.structs["skin_vertices"], _SKIN_VERTEX, writer)


@register
class UvProjectHandler(ModifierHandler[bpy.types.UVProjectModifier]):
    rna_type = "UVProjectModifier"

    def read(self, struct: bpy.types.UVProjectModifier, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        del record.lists["projectors"][struct.projector_count :]

    def write(self, struct: bpy.types.UVProjectModifier, record: Record, writer: RecordWriter) -> None:
        assign(struct, "projector_count", len(record.lists.get("projectors", ())))
        super().write(struct, record, writer)


@register
class BevelHandler(ModifierHandler[bpy.types.BevelModifier]):
    rna_type = "BevelModifier"

    def read(self, struct: bpy.types.BevelModifier, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if struct.profile_type != "CUSTOM":
            return
        points = present(struct.custom_profile).points
        handle_types = {point.handle_type_1 for point in points} | {point.handle_type_2 for point in points}
        if handle_types & {"FREE", "ALIGN"}:
            reader.omit("free handles of its profile")

    def write(self, struct: bpy.types.BevelModifier, record: Record, writer: RecordWriter) -> None:
        super().write(struct, record, writer)
        present(struct.custom_profile).initialize(struct.segments)


def new_modifier(obj: bpy.types.Object, record: Record) -> bpy.types.Modifier | None:
    """Adds a modifier to the end of the stack, switched off in the viewport and with no other settings.

    Returns None if this Blender has no such modifier for the object.
    """
    modifier_type: Any = record.type
    if modifier_type in UNSTORED_TYPES:
        return None
    try:
        modifier = obj.modifiers.new(shortened(record.name), modifier_type)
    except (TypeError, RuntimeError):
        return None
    if modifier is None:
        return None
    modifier.show_viewport = False
    # Blender inserts a few types further up. It refuses to move one to where it cannot work.
    with suppress(RuntimeError):
        obj.modifiers.move(obj.modifiers.find(modifier.name), len(obj.modifiers) - 1)
    return modifier


def switch_on(stack: list[tuple[bpy.types.Modifier, Record]]) -> None:
    """Gives the modifiers of a complete stack their visibility and their pins."""
    # A pin moves its modifier down to just above those that are pinned already, so the last comes first.
    for modifier, record in reversed(stack):
        modifier.show_viewport = record.settings.get("show_viewport") is not False
        if record.settings.get("use_pin_to_last") is True:
            modifier.use_pin_to_last = True


def _owner(modifier: bpy.types.Modifier) -> bpy.types.Object:
    return narrow(modifier.id_data, bpy.types.Object)


@contextmanager
def _as_active(obj: bpy.types.Object) -> Iterator[None]:
    with bpy.context.temp_override(object=obj, active_object=obj):
        yield


@contextmanager
def _placeholder_vertex_groups(obj: bpy.types.Object, record: Record) -> Iterator[None]:
    """Adds the vertex groups that a modifier names, for the length of the block.

    Blender takes only the name of a group that exists, although an earlier modifier may be what makes it.
    """
    groups = obj.vertex_groups
    wanted = {record.text(key) for key in record.settings if "vertex_group" in key}
    absent = [name for name in wanted if name and name == shortened(name) and name not in groups]
    if obj.type != "MESH" or not absent:
        yield
        return
    active_index = groups.active_index
    placeholders = [groups.new(name=name) for name in absent]
    try:
        yield
    finally:
        for group in placeholders:
            groups.remove(group)
        groups.active_index = max(active_index or 0, 0)
