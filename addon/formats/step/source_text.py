"""Searches the text of a STEP or IGES file for names and content that the converter silently drops."""

import re

from ...scene.losses import Losses
from ..common.cad_losses import CadLoss

# These match the parts of a STEP entity, such as `#7 = PRODUCT('id', 'name', $, #6)`.
_ENTITY_ID = rb"#(\d+)\s*=\s*"
_STRING = rb"\s*'((?:[^']|'')*)'"
_REFERENCE = rb"\s*#(\d+)"
_COMMA = rb"\s*,"
_SKIPPED_STRING = rb"\s*(?:'(?:[^']|'')*'|\$)" + _COMMA
_SKIPPED_REFERENCE = rb"\s*#\d+" + _COMMA

# This captures a placement's id, its label, and the definition of the product that it places.
_PLACEMENT = re.compile(
    rb"NEXT_ASSEMBLY_USAGE_OCCURRENCE\s*\("
    + (_STRING + _COMMA) * 2
    + _SKIPPED_STRING
    + _SKIPPED_REFERENCE
    + _REFERENCE
)
# This captures a product's entity number and its name.
_PRODUCT = re.compile(_ENTITY_ID + rb"PRODUCT\s*\(" + _SKIPPED_STRING + _STRING)
# This captures a definition and its formation, or a formation and its product.
_DEFINITION_OR_FORMATION = re.compile(
    _ENTITY_ID + rb"PRODUCT_DEFINITION(?:_FORMATION\w*)?\s*\(" + _SKIPPED_STRING * 2 + _REFERENCE
)
_STEP_FACE = re.compile(rb"(?:ADVANCED_FACE|FACE_SURFACE)\s*\(")
_UNSUPPORTED_STEP_CONTENT = {
    CadLoss.CAD_ANNOTATIONS: re.compile(
        rb"(?:DRAUGHTING_CALLOUT|ANNOTATION_PLANE|DIMENSIONAL_(?:SIZE|LOCATION)|GEOMETRIC_TOLERANCE)\s*\("
    ),
    CadLoss.CAD_LAYERS: re.compile(rb"(?:LAYER_ASSIGNMENT|MATERIAL_DESIGNATION)\s*\(|'material property'"),
    CadLoss.CAD_LINKED_FILES: re.compile(rb"DOCUMENT_FILE\s*\("),
}

# The lines of an IGES file have their fields in fixed columns.
_IGES_SECTION_COLUMN = slice(72, 73)
_IGES_TYPE_COLUMNS = slice(0, 8)
_IGES_COLOR_COLUMNS = slice(16, 24)
_IGES_SHELL_FACE_TYPE = b"510"
# The other two are the bounded surface and the trimmed surface.
_IGES_FACE_TYPES = {b"143", b"144", _IGES_SHELL_FACE_TYPE}
_IGES_ANNOTATION_TYPES = range(202, 231)


def note_step_losses(text: bytes, name: str, face_count: int, losses: Losses) -> None:
    """Warns of what the STEP file `name` holds that was not imported, including faces beyond `face_count`."""
    for loss, pattern in _UNSUPPORTED_STEP_CONTENT.items():
        if pattern.search(text):
            losses.add(loss, name)
    _note_missing_faces(len(_STEP_FACE.findall(text)), face_count, name, losses)


def note_iges_losses(text: bytes, name: str, face_count: int, losses: Losses) -> None:
    """Warns of what the IGES file `name` holds that was not imported, including faces beyond `face_count`."""
    second_lines = _iges_entities(text)
    entity_types = [line[_IGES_TYPE_COLUMNS].strip() for line in second_lines]
    if any(line[_IGES_COLOR_COLUMNS].strip(b" 0") for line in second_lines):
        losses.add(CadLoss.CAD_IGES_COLORS, name)
    if any(digits.isdigit() and int(digits) in _IGES_ANNOTATION_TYPES for digits in entity_types):
        losses.add(CadLoss.CAD_ANNOTATIONS, name)
    faces_in_file = sum(entity_type in _IGES_FACE_TYPES for entity_type in entity_types)
    _note_missing_faces(faces_in_file, face_count, name, losses)


def has_loose_iges_faces(text: bytes) -> bool:
    """Returns whether an IGES file has faces in no shell, which know nothing of their neighbours."""
    entity_types = {line[_IGES_TYPE_COLUMNS].strip() for line in _iges_entities(text)}
    return entity_types & _IGES_FACE_TYPES != {_IGES_SHELL_FACE_TYPE}


def _iges_entities(text: bytes) -> list[bytes]:
    """Returns the second of each entity's two lines in section D, which has its type and its colour."""
    return [line for line in text.splitlines() if line[_IGES_SECTION_COLUMN] == b"D"][1::2]


def _note_missing_faces(faces_in_file: int, faces_imported: int, name: str, losses: Losses) -> None:
    if faces_imported < faces_in_file:
        losses.add(CadLoss.CAD_MISSING_FACES, name, f"{faces_in_file - faces_imported} of {faces_in_file}")


def product_names_by_label(text: bytes) -> dict[str, str]:
    """Returns the name of the product that each placement label in a STEP assembly stands for.

    The converter names a node for its placement's label, which is often a mere number. A label that is used
    for several products is left out.
    """
    placements = _PLACEMENT.findall(text)
    if not placements:
        return {}
    product_names = dict(_PRODUCT.findall(text))
    links = dict(_DEFINITION_OR_FORMATION.findall(text))
    names_by_label: dict[bytes, set[bytes]] = {}
    for placement_id, label, definition in placements:
        formation = links.get(definition, b"")
        product = links.get(formation, b"")
        names_by_label.setdefault(label or placement_id, set()).add(product_names.get(product, b""))
    return {
        _decode_string(label): _decode_string(names.pop())
        for label, names in names_by_label.items()
        if len(names) == 1
    }


def _decode_string(string: bytes) -> str:
    r"""Decodes a STEP string, which doubles quotes, and escapes UTF-16 with \X2\ and Latin-1 with \X\."""

    def from_utf16(match: re.Match[str]) -> str:
        return bytes.fromhex(match[1]).decode("utf-16-be", "replace")

    def from_latin1(match: re.Match[str]) -> str:
        return chr(int(match[1], 16))

    text = re.sub(r"[\r\n]", "", string.decode("utf-8", "replace")).replace("''", "'")
    text = re.sub(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\", from_utf16, text)
    return re.sub(r"\\X\\([0-9A-F]{2})", from_latin1, text)
