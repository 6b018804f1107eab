"""Builds the tree of segments from the values of the opcodes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...mesh.arrays import Array
from ...scene.model import Node
from ...storage.json_tree import FormatError
from .cameras import CameraRecord
from .lines import Lines
from .opcodes import Opcode
from .operands import FaceColor, Repeat
from .segments import Geometry, Segment
from .shells import ShellRecord
from .skipping import SKIPS

_RIGHT_HANDED = 1


class TreeBuilder:
    def __init__(self) -> None:
        self.root = Segment()
        self.cameras: list[Node] = []
        self.box: Array | None = None
        self.skipped: set[str] = set()
        # Segments with an absolute path are shown only where they are included.
        self._library = Segment()
        self._open = [self.root]
        self._tagged: list[object] = []
        self._last: object = None
        self._handlers: dict[int, Callable[[Any], object]] = {
            Opcode.Bounding_Info: self._bounds,
            Opcode.Open_Segment: lambda path: self._enter(self._find(path)),
            Opcode.Reopen_Segment: self._reopen,
            Opcode.Close_Segment: self._close,
            Opcode.Include_Segment: self._include,
            Opcode.Reference: self._reference,
            Opcode.Repeat_Object: self._repeat,
            Opcode.Tag: lambda _: self._tagged.append(self._last),
            Opcode.Modelling_Matrix: self._matrix,
            Opcode.Handedness: self._handedness,
            Opcode.Visibility: self._visibility,
            Opcode.Color_RGB: self._color,
            Opcode.Color: self._color,
            Opcode.Camera: self._camera,
            Opcode.View: self._camera,
        }

    @property
    def depth(self) -> int:
        return len(self._open) - 1

    @property
    def tag_count(self) -> int:
        return len(self._tagged)

    def add(self, code: int, value: Any, place: str) -> None:
        if isinstance(value, ShellRecord):
            self._shell(value, place)
        elif isinstance(value, Lines):
            self._open[-1].lines.append(value)
            self._last = value
        elif code in self._handlers:
            self._handlers[code](value)
        elif code in SKIPS and SKIPS[code].loss:
            self.pass_over(code)

    def pass_over(self, code: int) -> None:
        """A tag that follows is this opcode's."""
        self._last = None
        if code in SKIPS and SKIPS[code].loss:
            self.skipped.add(SKIPS[code].loss)

    def _bounds(self, box: Array | None) -> None:
        self.box = box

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

    def _reopen(self, tag: int) -> None:
        segment = self._follow(tag)
        if not isinstance(segment, Segment):
            raise FormatError("names a tag that is no segment")
        self._enter(segment)

    def _close(self, _: None) -> None:
        if not self.depth:
            raise FormatError("has no open segment to close")
        self._last = self._open.pop()

    def _include(self, value: tuple[bytes, bool]) -> None:
        path, is_conditional = value
        if is_conditional:
            self.skipped.add("conditions on includes")
        self._open[-1].children.append(self._find(path))
        self._last = None

    def _reference(self, tag: int) -> None:
        target, self._last = self._follow(tag), None
        if isinstance(target, Segment):
            self._open[-1].children.append(target)
        elif isinstance(target, Geometry):
            self._open[-1].shells.append(target)
        elif isinstance(target, Lines):
            self._open[-1].copies_of_lines.append((target, np.eye(4)))

    def _matrix(self, matrix: Array) -> None:
        self._open[-1].matrix = matrix

    def _handedness(self, handedness: int) -> None:
        if handedness != _RIGHT_HANDED:
            self.skipped.add("left-handed axes")

    def _visibility(self, value: tuple[int, int]) -> None:
        (mask, shown), segment = value, self._open[-1]
        segment.shown = segment.shown & ~mask | mask & shown
        segment.hidden = segment.hidden & ~mask | mask & ~shown

    def _color(self, color: FaceColor) -> None:
        self._open[-1].color = color.diffuse or self._open[-1].color
        if color.has_more:
            self.skipped.add("textures, and colors other than diffuse")

    def _camera(self, record: CameraRecord) -> None:
        self._last = None
        if record.node:
            self.cameras.append(record.node)
        else:
            self.skipped.add("cameras with no direction or field")
        if record.is_distorted:
            self.skipped.add("skew and stretch of cameras")

    def _shell(self, record: ShellRecord, place: str) -> None:
        if record.refines is None:
            self._open[-1].shells.append(Geometry())
        geometry = self._last = (
            self._open[-1].shells[-1] if record.refines is None else self._follow(record.refines)
        )
        if not isinstance(geometry, Geometry):
            raise FormatError("refines a tag that is no shell")
        if record.decode and record.level <= geometry.level:
            geometry.place, geometry.level, geometry.decode = place, record.level, record.decode
            geometry.matrix = np.eye(4)

    def _repeat(self, repeat: Repeat) -> None:
        source, self._last = self._follow(repeat.source), None
        if isinstance(source, Lines):
            self._open[-1].copies_of_lines.append((source, repeat.matrix))
            return
        if not isinstance(source, Geometry):
            self.skipped.add("copies of what was left out")
            return
        copy = self._tagged[repeat.target] if 0 <= repeat.target < len(self._tagged) else None
        if not isinstance(copy, Geometry):
            self._open[-1].shells.append(copy := Geometry())
        if source.decode and repeat.level <= copy.level:
            copy.place, copy.level, copy.decode = source.place, max(repeat.level, 0), source.decode
            copy.matrix = repeat.matrix @ source.matrix
        self._last = copy
