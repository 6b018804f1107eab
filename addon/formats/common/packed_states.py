"""Compresses large states in binary files. Text files keep them readable.

The result is Base64 text in the JSON and not a buffer view, so it survives programs that rewrite buffers.
"""

import base64
import json
from typing import Any

from ...storage import zstd
from ...storage.json_text import parse_json
from ...storage.json_tree import FormatError, JsonNode

INNER_KEY = "extensions"
_PACKED_KEY = "packed"
# Smaller states gain too little.
_MIN_BYTES = 2**10
# Blender needs time for each record, so a small file may not unpack to very many. Real states shrink less.
_MAX_RATIO = 64


def packed(extras: dict[str, Any]) -> dict[str, Any]:
    """Returns an `extras.polykeep` with its inner member compressed, if that is worth it."""
    if INNER_KEY not in extras:
        return extras
    text = json.dumps(extras[INNER_KEY], separators=(",", ":"), allow_nan=False).encode()
    if len(text) < _MIN_BYTES:
        return extras
    frame = zstd.compress_text(text)
    # Padding keeps a very repetitive state within the ratio that a reader accepts.
    size = max(len(frame), len(text) // _MAX_RATIO + 1)
    encoded = base64.b64encode(frame.ljust(size, b"\0")).decode()
    return extras | {INNER_KEY: {_PACKED_KEY: encoded, "frameLength": len(frame)}}


def unpack(extras: JsonNode) -> None:
    """Replaces a compressed inner member by what it stands for, in the parsed JSON. Raises BrokenRule."""
    inner = extras[INNER_KEY]
    encoded = inner[_PACKED_KEY]
    if not encoded:
        return
    try:
        data = base64.b64decode(encoded.text(), validate=True)
        limit = _MAX_RATIO * len(data)
        text = zstd.decompress(data[: inner["frameLength"].index()], limit + 1, "it")
        if len(text) > limit:
            raise FormatError(f"it unpacks to more than {_MAX_RATIO} times its size")
        extras.value[INNER_KEY] = parse_json(bytes(text), "a packed state").value
    except (FormatError, ValueError) as error:
        raise encoded.error(f"cannot be read: {error}") from None
