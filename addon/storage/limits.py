"""Limits how much a file may ask for. Each limit is far above real use. See docs/damaged-files.md."""

MAX_JSON_DEPTH = 128
MAX_NODE_DEPTH = 4096
# This is for collections and for node groups. A repeat is a further place of one that has a place already.
MAX_NESTING = 256
MAX_COLLECTION_REPEATS = 2**14
MAX_GROUP_REPEATS = 2**18
FREE_IMAGE_BYTES = 2**29
MAX_INCLUDED_NODES = 2**19
MAX_OPCODES = 2**22
MAX_DIMENSIONS = 12
# A rotor costs the square of this to apply. It allows every rotor up to eight dimensions.
MAX_ROTOR_TERMS = 128
MAX_UNTYPED_COLUMNS = 256
MAX_SPLINE_ORDER = 32
MAX_CAD_NUMBER = 1e15
MAX_EDGE_USES = 2**22
MAX_FLOAT = 3.4028234663852886e38  # Blender's floats have 32 bits.
MAX_STRING_BYTES = 255  # This is Blender's own limit.

_FREE_BYTES = 2**24
MAX_INFLATION = 1024


def max_unpacked_bytes(stored_bytes: int) -> int:
    """Returns how much data this many compressed or sparse bytes may stand for."""
    return _FREE_BYTES + MAX_INFLATION * stored_bytes


def max_inflated_bytes(stored_bytes: int) -> int:
    """Returns a lower limit for zlib, which cannot compress enough to reach `max_unpacked_bytes`."""
    return max_unpacked_bytes(stored_bytes // 4)
