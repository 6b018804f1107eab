"""Finds the next opcode after operands of unknown length: the first place from which many read cleanly."""

import re

from ...storage.json_tree import FormatError
from .lines import Lines
from .opcodes import Opcode
from .operands import read_operands
from .stream import Stream, UnknownLength

# Opcodes that carry the tree, its shapes or its end. The others are too often the last byte of a float.
_ANCHOR = re.compile(rb'[()qsr<&%~"V}SMGL\x10Z]|[z\x00]\Z')
_OPTIONS = (Opcode.Rendering_Options, Opcode.Heuristics, Opcode.Text_Font)
_ENOUGH_OPCODES = 64
# For one file, in opcodes tried. Large operands count for more.
_MAX_WORK, _BYTES_A_UNIT = 2**18, 2**12


class Recovery:
    def __init__(self) -> None:
        self._work = 0

    def resume(self, stream: Stream, code: int, depth: int, tags: int) -> bool:
        """Moves the stream on if it can. `depth` segments are open, and `tags` things have a tag."""
        for match in _ANCHOR.finditer(stream.data, stream.offset):
            if self._work > _MAX_WORK:
                break
            if self._reads_cleanly(stream, match.start(), code, depth, tags):
                stream.offset = match.start()
                return True
        return False

    def _reads_cleanly(self, stream: Stream, start: int, unknown: int, depth: int, tags: int) -> bool:
        stream.offset, count, code = start, 0, None
        try:
            while count < _ENOUGH_OPCODES and self._work <= _MAX_WORK:
                self._work += 1
                code = stream.byte()
                if code in (Opcode.Termination, Opcode.Stop_Compression):
                    return not stream.remaining and not depth
                if code == Opcode.Start_Compression:
                    return stream.byte() == ord("x")  # as zlib data starts
                value = read_operands(code, stream)
                depth += (code in (Opcode.Open_Segment, Opcode.Reopen_Segment)) - (
                    code == Opcode.Close_Segment
                )
                tags += code == Opcode.Tag
                if depth < 0 or not _is_likely(code, value, tags):
                    return False
                count += code != Opcode.Pause
        except UnknownLength as error:
            # A file that has one such opcode tends to have more. A whole shell is proof enough.
            return error.value is not None or (count >= 2 and code in (unknown, *_OPTIONS))
        except FormatError:
            return False
        finally:
            self._work += (stream.offset - start) // _BYTES_A_UNIT
        return count == _ENOUGH_OPCODES


def _is_likely(code: int, value: object, tags: int) -> bool:
    if code in (Opcode.Reference, Opcode.Reopen_Segment):
        return isinstance(value, int) and value < tags
    if code == Opcode.Open_Segment:
        return isinstance(value, bytes) and min(value, default=32) >= 32
    return code != Opcode.Comment and not (isinstance(value, Lines) and not len(value.points))
