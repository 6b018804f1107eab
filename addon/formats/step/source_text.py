"""What the text of a STEP or IGES file holds that the converter leaves out without a word."""

import re

from ...scene.losses import Losses
from ..common.cad_losses import CadLoss

_STRING = rb"'((?:[^']|'')*)'"
_SKIPPED = rb"\s*(?:'(?:[^']|'')*'|\$)\s*,"
_NUMBER = rb"\s*#(\d+)"
_FACES = re.compile(rb"(?:ADVANCED_FACE|FACE_SURFACE)\s*\(")
_LEFT_OUT = {
    CadLoss.CAD_ANNOTATIONS: re.compile(
        rb"(?:DRAUGHTING_CALLOUT|ANNOTATION_PLANE|DIMENSIONAL_(?:SIZE|LOCATION)|GEOMETRIC_TOLERANCE)\s*\("
    ),
    CadLoss.CAD_LAYERS: re.compile(rb"(?:LAYER_ASSIGNMENT|MATERIAL_DESIGNATION)\s*\(|'material property'"),
    CadLoss.CAD_LINKED_FILES: re.compile(rb"DOCUMENT_FILE\s*\("),
}
_IGES_FACES = {b"143", b"144", b"510"}
_IGES_ANNOTATIONS = range(202, 231)


def note_step_losses(text: bytes, name: str, face_count: int, losses: Losses) -> None:
    for kind, pattern in _LEFT_OUT.items():
        if pattern.search(text):
            losses.add(kind, name)
    _note_missing(len(_FACES.findall(text)), face_count, name, losses)


def note_iges_losses(text: bytes, name: str, face_count: int, losses: Losses) -> None:
    """Each entity has two lines in section D. Both start with its type, and the second has its colour."""
    entries = [line for line in text.splitlines() if line[72:73] == b"D"][1::2]
    types = [line[:8].strip() for line in entries]
    if any(line[16:24].strip(b" 0") for line in entries):
        losses.add(CadLoss.CAD_IGES_COLORS, name)
    if any(each.isdigit() and int(each) in _IGES_ANNOTATIONS for each in types):
        losses.add(CadLoss.CAD_ANNOTATIONS, name)
    _note_missing(sum(each in _IGES_FACES for each in types), face_count, name, losses)


def _note_missing(listed: int, found: int, name: str, losses: Losses) -> None:
    if found < listed:
        losses.add(CadLoss.CAD_MISSING_FACES, name, f"{listed - found} of {listed}")


def placed_products(text: bytes) -> dict[str, str]:
    """For each label that only one product's placements have, that product's name.

    The converter names a placement for its label, which is often a mere number.
    """

    def entities(pattern: bytes) -> list[tuple[bytes, bytes]]:
        return re.findall(rb"#(\d+)\s*=\s*" + pattern, text)

    labels = rb"\s*" + _STRING + rb"\s*,"
    uses = re.findall(
        rb"NEXT_ASSEMBLY_USAGE_OCCURRENCE\s*\(" + labels * 2 + _SKIPPED + rb"\s*#\d+\s*," + _NUMBER, text
    )
    if not uses:
        return {}
    names = dict(entities(rb"PRODUCT\s*\(" + _SKIPPED + rb"\s*" + _STRING))
    # A definition names its formation, and that its product.
    links = dict(entities(rb"PRODUCT_DEFINITION(?:_FORMATION\w*)?\s*\(" + _SKIPPED * 2 + _NUMBER))
    found: dict[bytes, set[bytes]] = {}
    for key, label, definition in uses:
        found.setdefault(label or key, set()).add(names.get(links.get(links.get(definition, b""), b""), b""))
    return {_decoded(label): _decoded(each.pop()) for label, each in found.items() if len(each) == 1}


def _decoded(string: bytes) -> str:
    r"""STEP doubles quotes, and writes other alphabets as \X2\ with UTF-16 or \X\ with Latin-1."""
    text = re.sub(r"[\r\n]", "", string.decode("utf-8", "replace")).replace("''", "'")
    text = re.sub(
        r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\", lambda m: bytes.fromhex(m[1]).decode("utf-16-be", "replace"), text
    )
    return re.sub(r"\\X\\([0-9A-F]{2})", lambda m: chr(int(m[1], 16)), text)
