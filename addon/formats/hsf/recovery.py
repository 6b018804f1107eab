"""Finds the next opcode after operands of unknown length.

Reading resumes at the first offset from which many opcodes in a row can be read without a fault.
"""

import re

from ...storage.json_tree import FormatError
from .lines import Lines
from .opcodes import Opcode
from .operands import read_operands
from .stream import Stream, UnknownLength

# The search tries only the opcodes that carry the tree, its shapes or its end.
# The other opcodes are too often just the last byte of a float.
_CANDIDATE_OPCODE = re.compile(rb'[()qsr<&%~"V}SMGL\x10Z]|[z\x00]\Z')
_OPCODES_WITH_OPTIONS = (Opcode.Rendering_Options, Opcode.Heuristics, Opcode.Text_Font)
_ENOUGH_OPCODES = 64
_FIRST_ZLIB_BYTE = 0x78
# The work for one file is limited. Each opcode that is tried is one unit, and large operands add more.
_MAX_WORK = 2**18
_BYTES_PER_WORK_UNIT = 2**12


class Recovery:
    """Searches one file for offsets at which reading can resume, within a fixed budget of work."""

    def __init__(self) -> None:
        self._work = 0

    def resume(self, stream: Stream, unknown_code: int, depth: int, tag_count: int) -> bool:
        """Moves the stream to the next plausible opcode, and returns whether there is one.

        `unknown_code` is the opcode whose length is unknown, and `depth` is the number of open segments.
        """
        for match in _CANDIDATE_OPCODE.finditer(stream.data, stream.offset):
            if self._work > _MAX_WORK:
                break
            if self._reads_cleanly(stream, match.start(), unknown_code, depth, tag_count):
                stream.offset = match.start()
                return True
        return False

    def _reads_cleanly(
        self, stream: Stream, start: int, unknown_code: int, depth: int, tag_count: int
    ) -> bool:
        """Tells whether enough plausible opcodes, or a proper end of the stream, can be read from `start`."""
        stream.offset = start
        opcode_count = 0
        code = None
        try:
            while opcode_count < _ENOUGH_OPCODES and self._work <= _MAX_WORK:
                self._work += 1
                code = stream.byte()
                if code in (Opcode.Termination, Opcode.Stop_Compression):
                    return not stream.remaining and not depth
                if code == Opcode.Start_Compression:
                    return stream.byte() == _FIRST_ZLIB_BYTE
                value = read_operands(code, stream)
                if code in (Opcode.Open_Segment, Opcode.Reopen_Segment):
                    depth += 1
                elif code == Opcode.Close_Segment:
                    depth -= 1
                elif code == Opcode.Tag:
                    tag_count += 1
                if depth < 0 or not _is_plausible(code, value, tag_count):
                    return False
                if code != Opcode.Pause:
                    opcode_count += 1
        except UnknownLength as error:
            # A partial value is a whole shell, which is proof enough.
            if error.partial_value is not None:
                return True
            # A file that has one opcode of unknown length tends to have more.
            return opcode_count >= 2 and code in (unknown_code, *_OPCODES_WITH_OPTIONS)
        except FormatError:
            return False
        finally:
            self._work += (stream.offset - start) // _BYTES_PER_WORK_UNIT
        return opcode_count == _ENOUGH_OPCODES


def _is_plausible(code: int, value: object, tag_count: int) -> bool:
    """Tells whether an opcode and its operands look like real content rather than arbitrary bytes."""
    if code in (Opcode.Reference, Opcode.Reopen_Segment):
        return isinstance(value, int) and value < tag_count
    if code == Opcode.Open_Segment:
        # A real name has no control characters.
        return isinstance(value, bytes) and min(value, default=ord(" ")) >= ord(" ")
    if isinstance(value, Lines):
        return len(value.points) > 0
    return code != Opcode.Comment
