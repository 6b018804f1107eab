"""How much a file may ask for. Each limit is far above real use, and docs/damaged-files.md lists them."""

MOST_JSON_DEPTH = 128
MOST_NODE_DEPTH = 4096
MOST_INCLUDED_NODES = 2**19
MOST_OPCODES = 2**22
MOST_DIMENSIONS = 12
# A rotor costs the square of this to apply. It allows every rotor up to eight dimensions.
MOST_ROTOR_TERMS = 128
MOST_UNTYPED_COLUMNS = 256
MOST_SPLINE_ORDER = 32
MOST_CAD_NUMBER = 1e15
MOST_EDGE_USES = 2**22
MOST_STRING_BYTES = 255  # Blender's own limit

_FREE_BYTES = 2**24
_MOST_INFLATION = 1024


def most_unpacked_bytes(stored_bytes: int) -> int:
    """How much data this many bytes may stand for, if they are compressed or sparse."""
    return _FREE_BYTES + _MOST_INFLATION * stored_bytes


def most_inflated_bytes(stored_bytes: int) -> int:
    """For zlib, which could never reach the limit above."""
    return most_unpacked_bytes(stored_bytes // 4)
