"""Runs through the opcodes of an HSF file, and builds its tree of segments."""

import re
import zlib
from collections.abc import Callable

import numpy as np

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...storage.json_tree import FormatError
from ...storage.limits import MAX_OPCODES, max_inflated_bytes
from .cursor import Cursor
from .losses import HsfLoss
from .opcodes import FACES, Opcode, name_of
from .segments import Geometry, Segment
from .shells import read_shell
from .skipping import geometry_mask, path_with_condition, skips_of

_HEADER = re.compile(rb";; HSF V(\d{1,3})\.(\d\d)")
_DIFFUSE, _MORE = 0x01, 0x80
_NUMBER_CHANNELS = 0x60  # gloss and index of refraction
_INFLATE_STEP = 2**16


def read_segments(content: bytes, losses: Losses) -> Segment:
    if not (header := _HEADER.match(content)):
        raise FormatError("it does not start with ';; HSF V', so it is not an HSF file")
    reader = _StreamReader(len(content), (int(header[1]), int(header[2])), losses)
    reader.run(Cursor(content), "")
    return reader.root


class _StreamReader:
    def __init__(self, size: int, version: tuple[int, int], losses: Losses) -> None:
        self.root = Segment()
        # Segments with an absolute path are shown only where they are included.
        self._library = Segment()
        self._open = [self.root]
        self._losses = losses
        self._skips = skips_of(version)
        self._tagged: list[object] = []
        self._last: object = None
        self._box: Array | None = None
        self._allowance = max_inflated_bytes(size)
        self._opcode_count = 0
        self._place = ""
        self._handlers: dict[int, Callable[[Cursor], object]] = {
            Opcode.Comment: self._comment,
            Opcode.Bounding_Info: self._bounds,
            Opcode.Open_Segment: lambda cursor: self._enter(self._find(bytes(cursor.take(cursor.byte())))),
            Opcode.Reopen_Segment: self._reopen,
            Opcode.Close_Segment: self._close,
            Opcode.Include_Segment: self._include,
            Opcode.Reference: self._reference,
            Opcode.Tag: lambda _: self._tagged.append(self._last),
            Opcode.Modelling_Matrix: self._matrix,
            Opcode.Color_RGB: self._rgb,
            Opcode.Color: self._color,
            Opcode.Shell: self._shell,
            Opcode.Repeat_Object: self._repeat,
        }

    def run(self, cursor: Cursor, section: str) -> bool:
        """Returns whether the file has ended. `section` says which compressed part this is, if any."""
        while cursor.remaining:
            offset, code = cursor.offset, cursor.byte()
            self._place = f"{name_of(code)} at byte {offset}{section}"
            self._opcode_count += 1
            if self._opcode_count > MAX_OPCODES:
                raise FormatError(f"it has over {MAX_OPCODES} opcodes")
            # The dictionary only says where to find what has been read by now.
            if code in (Opcode.Termination, Opcode.Dictionary):
                return True
            if code == Opcode.Stop_Compression and section:
                return False
            if code == Opcode.Start_Compression and not section:
                if self.run(Cursor(self._inflate(cursor)), f" of the compressed part at byte {offset}"):
                    return True
                continue
            try:
                self._handle(code, cursor)
            except FormatError as error:
                raise FormatError(f"{self._place} {error}") from None
        raise FormatError(f"it ends at byte {cursor.offset}{section} with no closing opcode")

    def _handle(self, code: int, cursor: Cursor) -> None:
        if code in self._handlers:
            self._handlers[code](cursor)
        elif skip := self._skips.get(code):
            skip.step(cursor)
            if skip.loss:
                self._losses.add(HsfLoss.HSF_SKIPPED, skip.loss)
                self._last = None
        else:
            raise FormatError("cannot be skipped, because Polykeep does not know its length")

    def _inflate(self, cursor: Cursor) -> bytes:
        stream, parts = zlib.decompressobj(), []
        try:
            while not stream.eof and cursor.remaining and self._allowance >= 0:
                step = cursor.take(min(cursor.remaining, _INFLATE_STEP))
                parts.append(stream.decompress(step, self._allowance + 1))
                self._allowance -= len(parts[-1])
        except zlib.error as error:
            raise FormatError(f"{self._place} is not followed by valid zlib data: {error}") from None
        if self._allowance < 0:
            raise FormatError(f"{self._place} inflates to far more than the file's size can account for")
        if not stream.eof:
            raise FormatError(f"{self._place} is cut short")
        cursor.offset -= len(stream.unused_data)
        return b"".join(parts)

    def _comment(self, cursor: Cursor) -> None:
        end = re.compile(b"\n").search(cursor.data, cursor.offset)
        cursor.offset = end.end() if end else len(cursor.data)

    def _bounds(self, cursor: Cursor) -> None:
        if is_sphere := cursor.byte():
            cursor.take(16)
        self._box = None if is_sphere else cursor.floats(2)

    def _find(self, path: bytes) -> Segment:
        text = path.decode(errors="replace").replace("\0", "")
        if not text:
            return self._open[-1].child("")
        segment = self._library if text[0] in "/?" else self._open[-1]
        for name in filter(None, text.split("/")):
            segment = segment.child(name)
        return segment

    def _enter(self, segment: Segment) -> None:
        self._open.append(segment)
        self._last = segment

    def _follow(self, tag: int) -> object:
        if tag >= len(self._tagged):
            raise FormatError(f"names tag {tag}, but there are only {len(self._tagged)}")
        return self._tagged[tag]

    def _reopen(self, cursor: Cursor) -> None:
        segment = self._follow(cursor.count())
        if not isinstance(segment, Segment):
            raise FormatError("names a tag that is no segment")
        self._enter(segment)

    def _close(self, _cursor: Cursor) -> None:
        if len(self._open) == 1:
            raise FormatError("has no open segment to close")
        self._last = self._open.pop()

    def _include(self, cursor: Cursor) -> None:
        path, is_conditional = path_with_condition(cursor)
        if is_conditional:
            self._losses.add(HsfLoss.HSF_SKIPPED, "conditions on includes")
        self._open[-1].children.append(self._find(path))
        self._last = None

    def _reference(self, cursor: Cursor) -> None:
        target, self._last = self._follow(cursor.count()), None
        if isinstance(target, Segment):
            self._open[-1].children.append(target)
        elif isinstance(target, Geometry):
            self._open[-1].shells.append(target)

    def _matrix(self, cursor: Cursor) -> None:
        self._open[-1].matrix = np.vstack([cursor.floats(4).T, (0, 0, 0, 1)])

    def _rgb(self, cursor: Cursor) -> None:
        mask, color = geometry_mask(cursor), tuple(cursor.take(3))
        if mask & FACES:
            self._open[-1].color = color

    def _color(self, cursor: Cursor) -> None:
        mask, channels = geometry_mask(cursor), cursor.byte()
        channels = channels - _MORE | cursor.byte() << 8 if channels & _MORE else channels
        for channel in (1 << bit for bit in range(16) if channels >> bit & 1):
            # A colour comes after a zero, and the name of a texture after its length.
            length = 4 if channel & _NUMBER_CHANNELS else cursor.byte()
            value = cursor.take(length or 3)
            if mask & FACES and channel == _DIFFUSE and not length:
                self._open[-1].color = tuple(value)
            elif mask & FACES:
                self._losses.add(HsfLoss.HSF_SKIPPED, "textures, and colors other than diffuse")

    def _shell(self, cursor: Cursor) -> None:
        record = read_shell(cursor, self._box, self._losses)
        if record.refines is None:
            self._open[-1].shells.append(Geometry())
        geometry = self._last = (
            self._open[-1].shells[-1] if record.refines is None else self._follow(record.refines)
        )
        if not isinstance(geometry, Geometry):
            raise FormatError("refines a tag that is no shell")
        if record.decode and record.level <= geometry.level:
            geometry.place, geometry.level, geometry.decode = self._place, record.level, record.decode
            geometry.matrix = np.eye(4)

    def _repeat(self, cursor: Cursor) -> None:
        source, (_, target, level, _) = self._follow(cursor.count()), cursor.unpack("4i")
        # The operands that are published leave open whether the matrix has its last column.
        ahead = np.frombuffer(bytes(cursor.data[cursor.offset :][:64]).ljust(64, b"\0"), "<f4")
        rows = cursor.floats(4, 4 if ahead[3::4].tolist() == [0, 0, 0, 1] else 3)[:, :3]
        if not isinstance(source, Geometry):
            raise FormatError("repeats a tag that is no shell")
        copy = self._tagged[target] if 0 <= target < len(self._tagged) else None
        if not isinstance(copy, Geometry):
            self._open[-1].shells.append(copy := Geometry())
        if source.decode and level <= copy.level:
            copy.place, copy.level, copy.decode = source.place, max(level, 0), source.decode
            copy.matrix = np.vstack([rows.T, (0, 0, 0, 1)]) @ source.matrix
        self._last = copy
