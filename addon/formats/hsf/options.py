"""Steps over the opcodes whose operands depend on a mask of options."""

from .stream import MORE, Stream, unknown_options

_BACKPLANE_CULLING, _POLYGON_HANDEDNESS = 0x02, 0x04

# Rendering options, with the second word of the mask shifted past the first.
_LOCK, _LOD, _SECOND_WORD, _DEPTH_RANGE = 0x00100000, 0x04000000, 0x80000000, 0x10 << 32
_SWITCHES = 0xFC8 | 0x02000000 | 0x01000000 << 32  # Files have these with no operands.
_VISIBILITY_LOCK = 0x08000000
_LOD_LEVELS, _LOD_RATIOS = 0x0100, 0x1000

# The bytes of a font's size, tolerance, transforms, rotation, slant and width, by their bits.
_FONT_NAMES, _FONT_FIELDS = 0x01, {0x02: 5, 0x04: 5, 0x08: 1, 0x10: 4, 0x20: 4, 0x40: 4}
_ONE_BYTE_TEXTURE_OPTIONS = 0x03FF


def _expect(mask: int, known: int) -> None:
    if mask & ~known:
        raise unknown_options(mask)


def heuristics(stream: Stream) -> None:
    mask, value = stream.unpack("HH")
    _expect(mask, _BACKPLANE_CULLING | _POLYGON_HANDEDNESS)
    stream.take(bool(mask & value & _POLYGON_HANDEDNESS))


def rendering_options(stream: Stream) -> None:
    mask, value = stream.unpack("II")
    if mask & _SECOND_WORD:
        mask, (value,) = mask | value << 32, stream.unpack("Q")
    _expect(mask, _SWITCHES | _LOCK | _LOD | _SECOND_WORD | _DEPTH_RANGE)
    if mask & value & _LOCK:
        locks, chosen = stream.unpack("II")
        _expect(locks, _VISIBILITY_LOCK)
        stream.take(8 * bool(locks & chosen))
    if mask & _LOD:
        parts, chosen = stream.unpack("II")
        _expect(parts, _LOD_LEVELS | _LOD_RATIOS)
        stream.take(bool(parts & chosen & _LOD_LEVELS))
        if parts & chosen & _LOD_RATIOS:
            stream.take(4 * stream.byte())
    stream.take(8 * bool(mask & value & _DEPTH_RANGE))


def text_font(stream: Stream) -> None:
    mask, value = stream.take(2)
    _expect(mask, MORE - 1)
    if mask & value & _FONT_NAMES:
        stream.name()
    stream.take(sum(length for bit, length in _FONT_FIELDS.items() if mask & value & bit))


def texture(stream: Stream) -> None:
    _, _, options = stream.name(), stream.name(), stream.short()
    _expect(options, _ONE_BYTE_TEXTURE_OPTIONS)
    stream.take(options.bit_count())


def geometry_options(stream: Stream) -> None:
    _expect(mask := stream.short(), 0x01)
    stream.take(4 * stream.byte() if mask else 0)


def selectability(stream: Stream) -> None:
    """Six masks of the same length."""
    stream.take(11 if stream.byte() & MORE else 5)


def visibility(stream: Stream) -> tuple[int, int]:
    """Which kinds of geometry it is about, and which of those are shown. The first byte has all of ours."""
    mask, value = stream.take(2)
    if mask & MORE and stream.unpack("HH")[0] >> 8 & MORE:
        stream.take(2)
    return mask, value
