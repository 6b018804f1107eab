"""Handles worlds. No format has a place for one, so only the source holds them."""

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.records import Record
from ..access import present
from ..materials.nodes import inputs_of, set_socket_value
from ..rna.handlers import register
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .shader_owners import ALWAYS_USES_NODES, ShaderOwnerHandler, is_switched_off


@register
class WorldHandler(ShaderOwnerHandler[bpy.types.World]):
    rna_type = "World"
    aspect = Aspect.SOURCE
    has_fallback = False

    def new_sample(self, struct: bpy.types.World, scratch: Scratch) -> bpy.types.World:
        return scratch.add(bpy.data.worlds.new(""))

    def create(self, record: Record, losses: Losses) -> bpy.types.World:
        return bpy.data.worlds.new(record.name)

    def write_source(self, struct: bpy.types.World, source: Record, writer: RecordWriter) -> None:
        super().write_source(struct, source, writer)
        if ALWAYS_USES_NODES and is_switched_off(source):
            # An older release drew such a world in its plain colour.
            for node in present(struct.node_tree).nodes:
                if node.type == "BACKGROUND":
                    set_socket_value(inputs_of(node)["Color"], (*struct.color[:], 1))
