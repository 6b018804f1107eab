"""Reads or skips the opcodes whose operands depend on a mask of options.

Most have two bit fields: a mask of the options that they set, and the values that those options get.
"""

from .stream import MASK_CONTINUES, Stream, unknown_options

# TKE_Heuristics
_BACKPLANE_CULLING = 0x02
_POLYGON_HANDEDNESS = 0x04

# TKE_Rendering_Options, with the second word of the mask shifted past the first
_ATTRIBUTE_LOCK = 0x00100000
_LOD = 0x04000000
_SECOND_WORD = 0x80000000
_DEPTH_RANGE = 0x10 << 32
# The sample files have these options with no operands.
_SWITCHES = 0xFC8 | 0x02000000 | 0x01000000 << 32
_VISIBILITY_LOCK = 0x08000000
_LOD_LEVELS = 0x0100
_LOD_RATIOS = 0x1000

# TKE_Text_Font
_FONT_NAMES = 0x01
# This maps the bits for size, tolerance, transforms, rotation, slant and width to their lengths in bytes.
_FONT_FIELD_LENGTHS = {0x02: 5, 0x04: 5, 0x08: 1, 0x10: 4, 0x20: 4, 0x40: 4}
_KNOWN_FONT_OPTIONS = 0x7F

_ONE_BYTE_TEXTURE_OPTIONS = 0x03FF
_KNOWN_GEOMETRY_OPTIONS = 0x01
_SELECTABILITY_MASK_COUNT = 6


def _expect_known(mask: int, known: int) -> None:
    """Raises UnknownLength if `mask` has a bit that is not in `known`."""
    if mask & ~known:
        raise unknown_options(mask)


def skip_heuristics(stream: Stream) -> None:
    mask, values = stream.unpack("HH")
    _expect_known(mask, _BACKPLANE_CULLING | _POLYGON_HANDEDNESS)
    if mask & values & _POLYGON_HANDEDNESS:
        stream.take(1)


def skip_rendering_options(stream: Stream) -> None:
    mask, second_word = stream.unpack("II")
    if mask & _SECOND_WORD:
        mask |= second_word << 32
        (values,) = stream.unpack("Q")
    else:
        values = second_word
    _expect_known(mask, _SWITCHES | _ATTRIBUTE_LOCK | _LOD | _SECOND_WORD | _DEPTH_RANGE)
    if mask & values & _ATTRIBUTE_LOCK:
        _skip_attribute_lock(stream)
    if mask & _LOD:
        _skip_lod_options(stream)
    if mask & values & _DEPTH_RANGE:
        stream.take(8)


def _skip_attribute_lock(stream: Stream) -> None:
    mask, values = stream.unpack("II")
    _expect_known(mask, _VISIBILITY_LOCK)
    if mask & values:
        stream.take(8)


def _skip_lod_options(stream: Stream) -> None:
    mask, values = stream.unpack("II")
    _expect_known(mask, _LOD_LEVELS | _LOD_RATIOS)
    if mask & values & _LOD_LEVELS:
        stream.take(1)
    if mask & values & _LOD_RATIOS:
        stream.take(4 * stream.byte())


def skip_text_font(stream: Stream) -> None:
    mask, values = stream.take(2)
    _expect_known(mask, _KNOWN_FONT_OPTIONS)
    if mask & values & _FONT_NAMES:
        stream.name()
    stream.take(sum(length for bit, length in _FONT_FIELD_LENGTHS.items() if mask & values & bit))


def skip_texture(stream: Stream) -> None:
    """Skips the texture's name, its image's name, and a byte for each of its options."""
    stream.name()
    stream.name()
    mask = stream.short()
    _expect_known(mask, _ONE_BYTE_TEXTURE_OPTIONS)
    stream.take(mask.bit_count())


def skip_geometry_options(stream: Stream) -> None:
    mask = stream.short()
    _expect_known(mask, _KNOWN_GEOMETRY_OPTIONS)
    if mask:
        stream.take(4 * stream.byte())


def skip_selectability(stream: Stream) -> None:
    """Skips six masks of equal length. The first byte says whether they have one byte each or two."""
    mask_length = 2 if stream.byte() & MASK_CONTINUES else 1
    stream.take(_SELECTABILITY_MASK_COUNT * mask_length - 1)


def read_visibility(stream: Stream) -> tuple[int, int]:
    """Returns two geometry masks: the types whose visibility is set, and which of those types are shown.

    Only the first byte of each mask is returned, because it has the bits for faces, lines and markers.
    """
    mask, shown = stream.take(2)
    if mask & MASK_CONTINUES:
        extended_mask, _ = stream.unpack("HH")
        if (extended_mask >> 8) & MASK_CONTINUES:
            stream.take(2)
    return mask, shown
