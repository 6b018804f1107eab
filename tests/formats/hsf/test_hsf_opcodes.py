"""No opcode costs the geometry, and every fault is reported."""

import struct
import zlib
from random import Random

import bpy
import numpy as np
import pytest
from support.hsf_streams import SQUARE, block, faces_of, flagged, floats, ints, named, segment, shell, stream

from polykeep.files import find_faults
from polykeep.formats.hsf.skipping import SKIPS
from polykeep.scene.losses import Losses

TRIANGLE, POINT = shell([3, 0, 1, 2]), floats(1, 2, 3)
BOX = b"B\0" + floats(0, 0, 0, 4, 4, 0)
# A placeholder whose faces come later, by its tag.
ANNOUNCED, REFINED = b"S\x90\2\0\0q", shell([3, 0, 1, 2], options=0, extra=ints(0))


def words(*values):
    return struct.pack(f"<{len(values)}I", *values)


SKIPPED = [
    (b"\1", None),
    (b"I" + ints(12), None),
    (b"H\2\0\0\0", None),
    (b"H\6\0\4\0\1", None),
    (b"h\1", None),
    (b"h\0", "left-handed axes"),
    (b"b\1" + floats(0, 0, 0, 1), None),
    (b'"\1\x08\0\0\0\0', None),
    (b'"\1\x08\0\7\7\7', "textures, and colors other than diffuse"),
    (b"V\x88\0\0\x20\0\0", None),
    (b"V\x88\0\0\xa0\0\0\3\0", None),
    (b"R" + words(0xF00, 0), "rendering options"),
    (b"R" + words(0x80100000, 0x10, 0, 0x10) + floats(0, 0.1), "rendering options"),
    (b"R" + words(0x100000, 0x100000, 0x8000000, 0x8000000, 7, 7), "rendering options"),
    (b"R" + words(0x4000000, 0x4000000, 0x1100, 0x1100) + b"\2\1" + floats(0.5), "rendering options"),
    (b"\x17\1\0\3" + POINT, "rendering options"),
    (b"!\1\0\0\0\0\0", "selectability"),
    (b"!\x81" + bytes(11), "selectability"),
    (named(b"{", b"style"), "styles"),
    (b"?\xfe\3\0abc", "conditions"),
    (b"\x18" + block(b"<a/>"), "XML"),
    (b"K" + ints(5), "user data"),
    (b"[" + block(b"\0z)") + b"]", "user data"),
    (b"v" + ints(5), "user data"),
    (b"n" + ints(1, 2, 3), "user data"),
    (b"U\3\0a=b", "user data"),
    (b"U\xff\xff" + block(b"a=b"), "user data"),
    (b"\x16\1\0a\0", "user data"),
    (b"\x08\1\7", "colors not in RGB"),
    (b"\x0a\x81\0" + floats(1), "colors not in RGB"),
    (b"\x0b\1\0" + POINT, "colors not in RGB"),
    (b"\x0c\0" + ints(2) + bytes(6), "color maps"),
    (b"=" + floats(3), "line and fill styles"),
    (b"\x0e" + floats(-3) + b"\4", "line and fill styles"),
    (b"+" + floats(1), "line and fill styles"),
    (b"-\0\0", "line and fill styles"),
    (b"P\x08", "line and fill styles"),
    (named(b"J", b"dash") + b"\2\0ab", "line and fill styles"),
    (named(b"j", b"dot") + b"\1\0a", "line and fill styles"),
    (b"T" + POINT + b"\2hi\0", "text"),
    (b"T" + POINT + b"\xff" + block(b"hi") + b"\1\0\2" + POINT * 2, "text"),
    (b"x" + POINT + b"\3\2h\0\0", "text"),
    (b"F\x13\x13\4sans" + floats(12) + b"\3" + floats(90), "fonts"),
    (b"f\0\1a\0\0\2ab", "fonts"),
    (b"t\1a\1b\3\0\1\1", "textures"),
    (b"$" + POINT * 4, "textures"),
    (b"d" + POINT + b"\0", "lights"),
    (b"." + POINT + b"\1", "lights"),
    (b"^" + POINT * 2 + b"\x2d" + POINT, "lights"),
    (b"a" + ints(3) + POINT * 3 + b"\1", "lights"),
    (b"W\0" + floats(-1, 1, -1, 1), "windows"),
    (b"p\x08", "windows"),
    (b"o\0" + floats(0, 1, 0, 1), "clipping"),
    (b"O\0" + ints(3) + POINT * 3, "clipping"),
    (b"A\3\1\1" + ints(2, 2) + POINT * 4 + floats([1] * 4, [0, 0, 1, 1] * 2), "NURBS surfaces"),
]
OF_UNKNOWN_LENGTH = [
    b"R" + words(0x00400000, 0x00400000) + floats(0, 0.1),
    b"R" + words(0x1, 0x1),
    b"H\0\1\0\1" + ints(5),
    b"F\x82\x82\1\1" + floats(0.1) + b"\3",
    b"i" + POINT + b"\1" + ints(16, 16) + b"\0" + Random(1).randbytes(768),
    b"\xf0" + floats(1.5, 40),
]


def named_losses(hsf):
    return {code: [subject.name for subject in subjects] for code, subjects in hsf.losses.items()}


def test_every_skipped_opcode_has_a_case():
    assert set(SKIPS) <= {data[0] for data in [*dict(SKIPPED), *OF_UNKNOWN_LENGTH]}


@pytest.mark.parametrize(("opcode", "loss"), SKIPPED, ids=range(len(SKIPPED)))
def test_opcode_is_skipped_exactly(hsf, opcode, loss):
    hsf.load(stream(hsf.folder, segment(b"a", ANNOUNCED, opcode), REFINED, b"\0", version="15.55"))
    assert faces_of(bpy.data.objects["a"].data) == [(0, 1, 2)]
    assert named_losses(hsf) == ({"hsf-skipped": [loss]} if loss else {})


@pytest.mark.parametrize("opcode", OF_UNKNOWN_LENGTH, ids=range(len(OF_UNKNOWN_LENGTH)))
def test_opcode_of_unknown_length_is_passed_over(hsf, opcode):
    parts = segment(b"a", ANNOUNCED, opcode), b"q", segment(b"b", opcode, TRIANGLE), REFINED, b"s\1\0\0\0"
    hsf.load(stream(hsf.folder, *parts, shell([4, 0, 1, 2, 3]), b")\0"))
    found = {obj.name: (obj.parent and obj.parent.name, *faces_of(obj.data)) for obj in bpy.data.objects}
    assert found == {"a": (None, (0, 1, 2)), "b": (None, (0, 1, 2)), "a.001": ("a", (0, 1, 2, 3))}
    (subject,) = named_losses(hsf)["hsf-passed-over"]
    assert " at byte 23 " in subject


def test_text_before_version_10_02_has_no_options(hsf):
    hsf.load(stream(hsf.folder, b"T" + POINT + b"\2hi", TRIANGLE, b"\0"))
    assert (len(bpy.data.meshes), named_losses(hsf)) == (1, {"hsf-skipped": ["text"]})


@pytest.mark.parametrize(("version", "has_flags"), [("20.80", True), ("18.00", True), ("18.00", False)])
def test_byte_of_flags(hsf, version, has_flags):
    opcodes = [
        BOX,
        b"%" + floats(np.eye(3), (0, 0, 0)),
        b"T" + POINT + b"\2hi\0",
        TRIANGLE,
        b"L" + ints(2) + floats(SQUARE[:2]),
        b"X" + floats(SQUARE[2]),
    ]
    body = b"".join(map(flagged, opcodes) if has_flags else opcodes)
    hsf.load(stream(hsf.folder, b"Z", zlib.compress(body + b"z"), b"\0", version=version))
    assert {mesh.name: len(mesh.edges) for mesh in bpy.data.meshes} == {
        "hand": 3,
        "hand lines": 1,
        "hand markers": 0,
    }
    assert named_losses(hsf) == {"hsf-skipped": ["text"]}


@pytest.mark.parametrize("form", [flagged, bytes])
def test_view_with_or_without_flags(hsf, form):
    view = form(b"}\1" + floats(0, -9, 0, 0, 0, 0, 0, 0, 1, 2, 2) + b"\3top")
    hsf.load(stream(hsf.folder, view, flagged(TRIANGLE), b"\0", version="20.90"))
    assert (tuple(bpy.data.objects["top"].location), len(bpy.data.meshes), hsf.warnings) == (
        (0, -9, 0),
        1,
        [],
    )


def test_double_precision(hsf):
    polygon = flagged(b"G" + ints(4) + np.float64(SQUARE).tobytes(), 1)
    hsf.load(stream(hsf.folder, polygon, b"\0", version="20.90"))
    assert [tuple(vertex.co) for vertex in bpy.data.meshes[0].vertices] == SQUARE


@pytest.mark.parametrize(
    ("rest", "code", "subject"),
    [
        (b"\xf0\xf0", "hsf-incomplete", "opcode 0xF0 at byte 107 is not one that Polykeep knows"),
        (
            b"\0" + TRIANGLE,
            "hsf-incomplete",
            "TKE_Termination at byte 107 marks the end, but 67 more bytes follow",
        ),
        (TRIANGLE[:20], "hsf-incomplete", "TKE_Shell at byte 107 needs 48 bytes, but 11 are left"),
        (b"", "hsf-incomplete", "it ends at byte 107 with no closing opcode"),
        (
            shell([4, 0]) + b"\0",
            "hsf-faulty-shells",
            "TKE_Shell at byte 107 has a face list that ends inside a face",
        ),
        (segment(b"far", b"X" + floats(0, 0, 1)) + b"\0", "hsf-outside-box", "far"),
        (segment(b"far", b"%" + floats(np.eye(3), (1, 0, 0)), TRIANGLE) + b"\0", "hsf-outside-box", "far"),
    ],
    ids=range(7),
)
def test_late_fault_keeps_what_came_before(hsf, rest, code, subject):
    path = stream(hsf.folder, BOX, TRIANGLE, rest)
    hsf.load(path)
    assert (faces_of(bpy.data.meshes["hand"]), named_losses(hsf)) == ([(0, 1, 2)], {code: [subject]})
    (fault,) = find_faults(path, False, Losses())
    assert fault.problem.endswith(subject)


def test_announced_shells_after_a_fault_are_named(hsf):
    hsf.load(stream(hsf.folder, TRIANGLE, segment(b"late", ANNOUNCED), REFINED[:9]))
    assert named_losses(hsf)["hsf-announced-shells"] == ["late"]
