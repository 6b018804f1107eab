"""How much a file may ask for. Each limit is far above real use, and docs/damaged-files.md lists them."""

MAX_JSON_DEPTH = 128
MAX_NODE_DEPTH = 4096
MAX_INCLUDED_NODES = 2**19
MAX_OPCODES = 2**22
MAX_DIMENSIONS = 12
# A rotor costs the square of this to apply. It allows every rotor up to eight dimensions.
MAX_ROTOR_TERMS = 128
MAX_UNTYPED_COLUMNS = 256
MAX_SPLINE_ORDER = 32
MAX_CAD_NUMBER = 1e15
MAX_EDGE_USES = 2**22
MAX_FLOAT = 3.4028234663852886e38  # Blender has only 32 bits
MAX_STRING_BYTES = 255  # Blender's own limit

_FREE_BYTES = 2**24
MAX_INFLATION = 1024


def max_unpacked_bytes(stored_bytes: int) -> int:
    """How much data this many bytes may stand for, if they are compressed or sparse."""
    return _FREE_BYTES + MAX_INFLATION * stored_bytes


def max_inflated_bytes(stored_bytes: int) -> int:
    """For zlib, which could never reach the limit above."""
    return max_unpacked_bytes(stored_bytes // 4)
