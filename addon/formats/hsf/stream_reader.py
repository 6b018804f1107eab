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
_INFLATE_CHUNK_BYTES = 2**16
# No sample file shows which version between these two introduced the byte of flags after opcodes.
_LAST_VERSION_WITHOUT_FLAGS = (15, 55)
_FIRST_VERSION_WITH_FLAGS = (20, 80)


class _StopReading(Exception):
    """A fault after which nothing can be read. Everything before the fault is still good."""


class ParsedFile:
    """The result of one pass through an HSF file: the tree of segments, and what could not be read."""

    def __init__(self, content: bytes, version: Version, has_flags: bool) -> None:
        self.tree = TreeBuilder()
        # This says why reading stopped early. It is empty if the whole file was read.
        self.fault = ""
        # For each type of operand whose end had to be searched for, a message names its first occurrence.
        self.passed_over: dict[str, str] = {}
        self._recovery = Recovery()
        self._inflated_bytes_left = max_inflated_bytes(len(content))
        self._opcode_count = 0
        try:
            self._read_opcodes(Stream(content, version, has_flags), "")
        except _StopReading as fault:
            self.fault = str(fault)

    def _read_opcodes(self, stream: Stream, part_label: str) -> bool:
        """Reads up to the stream's closing opcode, and returns whether that also ends the file.

        `part_label` names a compressed part in messages. It is empty for the file itself.
        """
        is_compressed_part = bool(part_label)
        while stream.remaining:
            offset = stream.offset
            code = stream.byte()
            location = f"{name_of(code)} at byte {offset}{part_label}"
            self._opcode_count += 1
            if self._opcode_count > MAX_OPCODES:
                raise Refused(f"it has over {MAX_OPCODES} opcodes")
            if code == Opcode.Dictionary:
                # The dictionary only gives the offsets of what has been read by now.
                _expect_segments_closed(self.tree, location)
                return True
            if code == Opcode.Termination or (code == Opcode.Stop_Compression and is_compressed_part):
                _expect_end(stream, location)
                return code == Opcode.Termination
            if code == Opcode.Start_Compression and not is_compressed_part:
                if self._read_compressed_part(stream, offset, location):
                    return True
                continue
            try:
                self._read_opcode(code, stream, location)
            except FormatError as error:
                raise _StopReading(f"{location} {error}") from None
        raise _StopReading(f"it ends at byte {stream.offset}{part_label} with no closing opcode")

    def _read_compressed_part(self, stream: Stream, offset: int, location: str) -> bool:
        """Reads the opcodes after TKE_Start_Compression, and returns whether they end the file."""
        part = Stream(self._inflate(stream, location), stream.version, stream.has_flags)
        part_name = f"the compressed part at byte {offset}"
        if not self._read_opcodes(part, f" of {part_name}"):
            return False
        # A writer may close the file both inside the part and after it.
        if stream.data[stream.offset :] == bytes([Opcode.Termination]):
            stream.offset += 1
        _expect_end(stream, part_name)
        return True

    def _read_opcode(self, code: int, stream: Stream, location: str) -> None:
        """Adds one opcode to the tree. If its length is unknown, searches for the next opcode."""
        tree = self.tree
        stream.box = tree.box
        try:
            tree.add(code, read_operands(code, stream), location)
        except UnknownLength as error:
            if error.partial_value is None:
                tree.skip(code)
            else:
                tree.add(code, error.partial_value, location)
            if not self._recovery.resume(stream, code, tree.depth, tree.tag_count):
                raise
            self.passed_over.setdefault(f"{code} {error}", f"{location} {error}")

    def _inflate(self, stream: Stream, location: str) -> bytes:
        """Decompresses the zlib data at the stream's offset, and leaves the stream just after it."""
        inflater = zlib.decompressobj()
        chunks = []
        try:
            while not inflater.eof and stream.remaining and self._inflated_bytes_left >= 0:
                compressed = stream.take(min(stream.remaining, _INFLATE_CHUNK_BYTES))
                chunks.append(inflater.decompress(compressed, self._inflated_bytes_left + 1))
                self._inflated_bytes_left -= len(chunks[-1])
        except zlib.error as error:
            raise FormatError(f"{location} is not followed by valid zlib data: {error}") from None
        if self._inflated_bytes_left < 0:
            raise Refused(f"{location} inflates to far more than the file's size can account for")
        if not inflater.eof:
            raise FormatError(f"{location} is cut short")
        stream.offset -= len(inflater.unused_data)
        return b"".join(chunks)


def _expect_end(stream: Stream, location: str) -> None:
    if stream.remaining:
        raise _StopReading(f"{location} marks the end, but {stream.remaining} more bytes follow")


def _expect_segments_closed(tree: TreeBuilder, location: str) -> None:
    if tree.depth:
        raise _StopReading(f"{location} marks the end, but a segment is still open")


def read_stream(content: bytes) -> ParsedFile:
    """Parses an HSF file. If its version may or may not have flags, returns the reading that went better."""
    header = _HEADER.match(content)
    if not header:
        raise FormatError("it does not start with ';; HSF V', so it is not an HSF file")
    version = (int(header[1]), int(header[2]))
    parsed = ParsedFile(content, version, has_flags=version > _LAST_VERSION_WITHOUT_FLAGS)
    may_lack_flags = _LAST_VERSION_WITHOUT_FLAGS < version < _FIRST_VERSION_WITH_FLAGS
    if may_lack_flags and (parsed.fault or parsed.passed_over):
        without_flags = ParsedFile(content, version, has_flags=False)
        return min(parsed, without_flags, key=lambda result: (bool(result.fault), len(result.passed_over)))
    return parsed
