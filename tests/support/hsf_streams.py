"""Writes HSF opcodes byte by byte, with none of the add-on's code."""

import struct

import numpy as np

SQUARE = [(0, 0, 0), (4, 0, 0), (4, 4, 0), (0, 4, 0)]


def shell(face_list, points=SQUARE, options=0x10, extra=b"", level=0):
    """With signed indices of 8 bits. `extra` is the tag that it refines."""
    head = b"S" + struct.pack("<BH", options | 0x80, 0x04) + extra + struct.pack("<Bi", level, len(points))
    faces = struct.pack("<BiB", 1, len(face_list) + 1, 8) + np.int8(face_list).tobytes()
    return head + np.float32(points).tobytes() + faces


def named(opcode, name):
    return opcode + bytes([len(name)]) + name


def segment(name, *content):
    return named(b"(", name) + b"".join(content) + b")"


def moved(x):
    return b"%" + np.float32([(0, 1, 0), (-1, 0, 0), (0, 0, 1), (x, 0, 0)]).tobytes()


def stream(folder, *content, version="9.00"):
    (folder / "hand.hsf").write_bytes(f";; HSF V{version} \n".encode() + b"".join(content))
    return folder / "hand.hsf"


def faces_of(mesh):
    return [tuple(face.vertices) for face in mesh.polygons]


def floats(*values):
    return b"".join(np.float32(value).tobytes() for value in values)


def ints(*values):
    return np.int32(values).tobytes()


def block(data):
    return ints(len(data)) + bytes(data)


def flagged(opcode, flags=0):
    """As version 20.80 has it."""
    return opcode[:1] + bytes([flags]) + opcode[1:]
