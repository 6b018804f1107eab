"""Stores what a text object has beyond a curve's settings: the format of each letter, and its text boxes."""

from typing import Any

import bpy

from ...scene.records import Record
from ...storage.json_tree import FormatError
from ..edit_mode import made_active
from ..rna.columns import read_columns, write_columns
from ..rna.handlers import Handler, register
from ..rna.writer import RecordWriter

_FORMAT = ("use_bold", "use_italic", "use_underline", "use_small_caps", "material_index", "kerning")
# This is Blender's own limit.
_MAX_TEXT_BOXES = 256


@register
class TextBoxHandler(Handler[bpy.types.TextBox]):
    rna_type = "TextBox"

    def resize(self, items: Any, records: list[Record]) -> None:
        missing = min(len(records), _MAX_TEXT_BOXES) - len(items)
        if missing > 0:
            with made_active(items.id_data):
                for _ in range(missing):
                    bpy.ops.font.textbox_add()


def check_text(record: Record) -> None:
    """Raises a FormatError if a text's record lacks its words."""
    if not isinstance(record.settings.get("body"), str):
        raise FormatError("its text is damaged")


def read_letters(text: bpy.types.TextCurve, record: Record) -> None:
    """Adds the struct `letters`, with an array for each kind of format that any letter has."""
    columns = read_columns(text.body_format, _FORMAT).settings
    if used := {name: values for name, values in columns.items() if any(values)}:
        record.structs["letters"] = Record(settings=used)


def write_letters(text: bpy.types.TextCurve, record: Record, writer: RecordWriter) -> None:
    """Restores the format of each letter. The text must have its words by now."""
    if letters := record.structs.get("letters"):
        with writer.inside("body_format."):
            write_columns(text.body_format, letters, set(_FORMAT) & letters.settings.keys(), writer)
    elif "body_format" in record.lists:  # Version 1 had a record for each letter.
        writer.write_list(text.body_format, record.lists["body_format"], bpy.types.TextCharacterFormat.bl_rna)
