"""One modifier to its record and back."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

import bpy

from ...scene.stacks import Modifier
from ...storage.names import shortened
from ..rna.codec import StructReader, StructWriter, assign
from ..rna.columns import read_columns, write_columns
from .node_inputs import read_inputs, write_inputs

ARMATURE: Final = "ARMATURE"
NODES: Final = "NODES"
# They play back files, or depend on caches and particles that no script can make again.
UNSTORED_TYPES = frozenset(
    {"MESH_CACHE", "MESH_SEQUENCE_CACHE", "CLOTH", "SOFT_BODY", "FLUID", "DYNAMIC_PAINT", "PARTICLE_SYSTEM"}
)
# Where one of these is set, the modifier has data that no script can read.
_HIDDEN_DATA = {"total_levels": "levels", "is_bound": "binding", "is_bind": "binding", "is_cached": "bake"}
_SKIN_COLUMNS = ("radius", "use_root", "use_loose")


def read_modifier(modifier: Any, reader: StructReader) -> Modifier:
    record = Modifier(modifier.type, modifier.name)
    reader.read(modifier, record)
    reader.omitted += [what for name, what in _HIDDEN_DATA.items() if getattr(modifier, name, False)]
    if modifier.type == NODES:
        read_inputs(modifier, record, reader)
        # No script can even tell whether one has been baked.
        reader.omitted += [
            f"any data in {each.node.name}"
            for each in modifier.bakes
            if each.node and each.node.type == "BAKE"
        ]
    elif modifier.type == "HOOK":
        record.arrays["vertex_indices"] = list(modifier.vertex_indices)
    elif modifier.type == "SKIN" and (layers := modifier.id_data.data.skin_vertices):
        record.parts["skin_vertices"] = read_columns(layers[0].data, _SKIN_COLUMNS)
    elif modifier.type == "UV_PROJECT":
        del record.lists["projectors"][modifier.projector_count :]
    elif modifier.type == "BEVEL" and modifier.profile_type == "CUSTOM":
        handles = {
            each
            for point in modifier.custom_profile.points
            for each in (point.handle_type_1, point.handle_type_2)
        }
        reader.omitted += ["free handles of its profile"] * bool(handles & {"FREE", "ALIGN"})
    return record


def add_modifier(obj: bpy.types.Object, record: Modifier, writer: StructWriter) -> bpy.types.Modifier | None:
    """None if this Blender has no such modifier for the object."""
    kind: Any = record.type
    try:
        modifier: Any = None if kind in UNSTORED_TYPES else obj.modifiers.new(record.name, kind)
    except (TypeError, RuntimeError):
        return None
    if modifier is None:
        return None
    if kind == "UV_PROJECT":
        assign(modifier, "projector_count", len(record.lists.get("projectors", ())))
    with _vertex_groups_of(record, obj):
        writer.write(modifier, record)
    if kind == NODES:
        write_inputs(modifier, record, writer)
    elif kind == "HOOK":
        indices = record.arrays.get("vertex_indices", [])
        try:
            modifier.vertex_indices_set([int(each) for each in indices])
        except (TypeError, ValueError, OverflowError, RuntimeError):
            writer.refused.append("vertex_indices")
    elif kind == "SKIN" and (columns := record.parts.get("skin_vertices")):
        writer.refused += write_columns(obj.data.skin_vertices[0].data, columns, _SKIN_COLUMNS)
    elif kind == "BEVEL":
        modifier.custom_profile.initialize(modifier.segments)
    return modifier


@contextmanager
def _vertex_groups_of(record: Modifier, obj: bpy.types.Object) -> Iterator[None]:
    """Blender takes only the name of a group that exists, though an earlier modifier may be what makes it."""
    groups, active = obj.vertex_groups, obj.vertex_groups.active_index
    names = {each for key, each in record.settings.items() if "vertex_group" in key and isinstance(each, str)}
    absent = [each for each in names if each and each == shortened(each) and each not in groups]
    added = [groups.new(name=each) for each in absent if obj.type == "MESH"]
    try:
        yield
    finally:
        for group in added:
            groups.remove(group)
        if added:
            groups.active_index = max(active or 0, 0)
