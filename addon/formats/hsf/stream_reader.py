"""Runs through the opcodes of an HSF file, as far as they can be read."""

import re
import zlib

from ...storage.json_tree import FormatError, Refused
from ...storage.limits import MAX_OPCODES, max_inflated_bytes
from .opcodes import Opcode, name_of
from .operands import read_operands
from .recovery import Recovery
from .stream import Stream, UnknownLength, Version
from .tree_builder import TreeBuilder

_HEADER = re.compile(rb";; HSF V(\d{1,3})\.(\d\d)")
_INFLATE_STEP = 2**16
# The last version seen with no byte of flags after its opcodes, and the first seen with one.
_WITHOUT_FLAGS, _WITH_FLAGS = (15, 55), (20, 80)


class _Fault(Exception):
    """Nothing after it can be read, but all before it is good."""


class Reading:
    """One pass through a file."""

    def __init__(self, content: bytes, version: Version, has_flags: bool) -> None:
        self.tree = TreeBuilder()
        self.fault = ""  # why it stopped early
        # For each kind of operand whose end had to be searched for, where it first was.
        self.passed_over: dict[str, str] = {}
        self._recovery = Recovery()
        self._allowance = max_inflated_bytes(len(content))
        self._opcode_count = 0
        try:
            self._run(Stream(content, version, has_flags), "")
        except _Fault as fault:
            self.fault = str(fault)

    def _run(self, stream: Stream, section: str) -> bool:
        """Returns whether the file has ended. `section` says which compressed part this is, if any."""
        while stream.remaining:
            offset, code = stream.offset, stream.byte()
            place = f"{name_of(code)} at byte {offset}{section}"
            self._opcode_count += 1
            if self._opcode_count > MAX_OPCODES:
                raise Refused(f"it has over {MAX_OPCODES} opcodes")
            if code == Opcode.Dictionary:  # It only says where to find what has been read by now.
                _expect_closed(self.tree, place)
                return True
            if code == Opcode.Termination or (code == Opcode.Stop_Compression and section):
                _expect_end(stream, place)
                return code == Opcode.Termination
            if code == Opcode.Start_Compression and not section:
                part = Stream(self._inflate(stream, place), stream.version, stream.has_flags)
                if self._run(part, f" of the compressed part at byte {offset}"):
                    # A writer may close the file both inside the part and after it.
                    stream.offset += stream.data[stream.offset :] == b"\0"
                    _expect_end(stream, f"the compressed part at byte {offset}")
                    return True
                continue
            try:
                self._read(code, stream, place)
            except FormatError as error:
                raise _Fault(f"{place} {error}") from None
        raise _Fault(f"it ends at byte {stream.offset}{section} with no closing opcode")

    def _read(self, code: int, stream: Stream, place: str) -> None:
        tree, stream.box = self.tree, self.tree.box
        try:
            tree.add(code, read_operands(code, stream), place)
        except UnknownLength as error:
            tree.pass_over(code) if error.value is None else tree.add(code, error.value, place)
            if not self._recovery.resume(stream, code, tree.depth, tree.tag_count):
                raise
            self.passed_over.setdefault(f"{code} {error}", f"{place} {error}")

    def _inflate(self, stream: Stream, place: str) -> bytes:
        inflater, parts = zlib.decompressobj(), []
        try:
            while not inflater.eof and stream.remaining and self._allowance >= 0:
                step = stream.take(min(stream.remaining, _INFLATE_STEP))
                parts.append(inflater.decompress(step, self._allowance + 1))
                self._allowance -= len(parts[-1])
        except zlib.error as error:
            raise FormatError(f"{place} is not followed by valid zlib data: {error}") from None
        if self._allowance < 0:
            raise Refused(f"{place} inflates to far more than the file's size can account for")
        if not inflater.eof:
            raise FormatError(f"{place} is cut short")
        stream.offset -= len(inflater.unused_data)
        return b"".join(parts)


def _expect_end(stream: Stream, place: str) -> None:
    if stream.remaining:
        raise _Fault(f"{place} marks the end, but {stream.remaining} more bytes follow")


def _expect_closed(tree: TreeBuilder, place: str) -> None:
    if tree.depth:
        raise _Fault(f"{place} marks the end, but a segment is still open")


def read_stream(content: bytes) -> Reading:
    if not (header := _HEADER.match(content)):
        raise FormatError("it does not start with ';; HSF V', so it is not an HSF file")
    version = int(header[1]), int(header[2])
    reading = Reading(content, version, has_flags=version > _WITHOUT_FLAGS)
    if _WITHOUT_FLAGS < version < _WITH_FLAGS and (reading.fault or reading.passed_over):
        other = Reading(content, version, has_flags=False)
        return min(reading, other, key=lambda each: (bool(each.fault), len(each.passed_over)))
    return reading
