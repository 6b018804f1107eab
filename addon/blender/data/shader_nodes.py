"""Handles the shader nodes that have an image, a texture mapping or a file."""

from dataclasses import replace
from typing import Any

from ...scene.records import Record
from ..losses import BlenderLoss
from ..materials.nodes import moves_texture
from ..rna.handlers import datablock_handler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from .nodes import NodeHandler


@register
class ShaderNodeHandler(NodeHandler):
    rna_type = "ShaderNode"
    skipped = NodeHandler.skipped | names("image ies")

    def read(self, struct: Any, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        image = getattr(struct, "image", None)
        if image and datablock_handler(image) is None:
            reader.omit(image.name, BlenderLoss.MISSING_IMAGES)
        else:
            reader.read_value(record, "image", image)
        if struct.type == "TEX_IES" and (struct.ies or struct.filepath):
            reader.omit("IES file")
        if hasattr(struct, "texture_mapping") and moves_texture(struct):
            record.structs["texture_mapping"] = reader.read(struct.texture_mapping)

    def write(self, struct: Any, record: Record, writer: RecordWriter) -> None:
        links = dict(record.links)
        image = links.pop("image", None)
        if image is not None and not writer.link(struct, "image", image):
            writer.refuse("image")
        super().write(struct, replace(record, links=links), writer)
        if "texture_mapping" in record.structs and hasattr(struct, "texture_mapping"):
            writer.write(struct.texture_mapping, record.structs["texture_mapping"], "texture_mapping.")
