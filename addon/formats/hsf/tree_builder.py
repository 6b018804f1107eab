"""Builds the tree of segments from the operands of an HSF file's opcodes."""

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

# A tag stands for None if the item before it was skipped or cannot be referred to.
_TaggedItem = Segment | Geometry | Lines | None


class TreeBuilder:
    """Applies opcodes, in file order, to the segment that is open.

    TKE_Tag gives the item before it the next number, by which later opcodes can refer to that item.
    """

    def __init__(self) -> None:
        self.root = Segment()
        self.cameras: list[Node] = []
        # This is the bounding box that the file states, if it states one.
        self.box: Array | None = None
        # These are the words for the unsupported content that the warning lists.
        self.skipped: set[str] = set()
        # Segments with an absolute path are shown only where they are included.
        self._library = Segment()
        self._open_segments = [self.root]
        self._tagged_items: list[_TaggedItem] = []
        self._last_item: _TaggedItem = None
        # Each handler takes what `read_operands` returns for its opcode, so they share no parameter type.
        self._handlers: dict[int, Callable[[Any], None]] = {
            Opcode.Bounding_Info: self._set_bounds,
            Opcode.Open_Segment: lambda path: self._open_segment(self._segment_at(path)),
            Opcode.Reopen_Segment: self._reopen_segment,
            Opcode.Close_Segment: self._close_segment,
            Opcode.Include_Segment: self._include_segment,
            Opcode.Reference: self._add_reference,
            Opcode.Repeat_Object: self._add_copy,
            Opcode.Tag: lambda _: self._tagged_items.append(self._last_item),
            Opcode.Modelling_Matrix: self._set_matrix,
            Opcode.Handedness: self._check_handedness,
            Opcode.Visibility: self._set_visibility,
            Opcode.Color_RGB: self._set_color,
            Opcode.Color: self._set_color,
            Opcode.Camera: self._add_camera,
            Opcode.View: self._add_camera,
        }

    @property
    def depth(self) -> int:
        """Returns the number of open segments, not counting the root."""
        return len(self._open_segments) - 1

    @property
    def tag_count(self) -> int:
        return len(self._tagged_items)

    @property
    def _current(self) -> Segment:
        return self._open_segments[-1]

    def add(self, code: int, operands: object, location: str) -> None:
        """Applies one opcode. `location` names the opcode and its offset, for messages."""
        if isinstance(operands, ShellRecord):
            self._add_shell(operands, location)
        elif isinstance(operands, Lines):
            self._current.lines.append(operands)
            self._last_item = operands
        elif code in self._handlers:
            self._handlers[code](operands)
        elif code in SKIPS and SKIPS[code].loss:
            self.skip(code)

    def skip(self, code: int) -> None:
        """Notes that an opcode was skipped. A tag that follows belongs to it, and so stands for nothing."""
        self._last_item = None
        if code in SKIPS and SKIPS[code].loss:
            self.skipped.add(SKIPS[code].loss)

    def _set_bounds(self, box: Array | None) -> None:
        self.box = box

    def _segment_at(self, path: bytes) -> Segment:
        """Returns the segment at an absolute or relative path, creating any segments that are missing."""
        text = path.decode(errors="replace").replace("\0", "")
        if not text:
            return self._current.child("")
        is_absolute = text.startswith(("/", "?"))
        segment = self._library if is_absolute else self._current
        for name in text.split("/"):
            if name:
                segment = segment.child(name)
        return segment

    def _item_with_tag(self, tag: int) -> _TaggedItem:
        if tag >= self.tag_count:
            raise FormatError(f"names tag {tag}, but there are only {self.tag_count}")
        return self._tagged_items[tag]

    def _open_segment(self, segment: Segment) -> None:
        self._open_segments.append(segment)
        self._last_item = segment

    def _reopen_segment(self, tag: int) -> None:
        segment = self._item_with_tag(tag)
        if not isinstance(segment, Segment):
            raise FormatError("names a tag that is not a segment")
        self._open_segment(segment)

    def _close_segment(self, _: None) -> None:
        if not self.depth:
            raise FormatError("has no open segment to close")
        self._last_item = self._open_segments.pop()

    def _include_segment(self, operands: tuple[bytes, bool]) -> None:
        path, is_conditional = operands
        if is_conditional:
            self.skipped.add("conditions on included segments")
        self._current.children.append(self._segment_at(path))
        self._last_item = None

    def _add_reference(self, tag: int) -> None:
        """Shows a tagged segment, shell or set of lines in the current segment too."""
        target = self._item_with_tag(tag)
        self._last_item = None
        if isinstance(target, Segment):
            self._current.children.append(target)
        elif isinstance(target, Geometry):
            self._current.shells.append(target)
        elif isinstance(target, Lines):
            self._current.copies_of_lines.append((target, np.eye(4)))

    def _set_matrix(self, matrix: Array) -> None:
        self._current.matrix = matrix

    def _check_handedness(self, handedness: int) -> None:
        if handedness != _RIGHT_HANDED:
            self.skipped.add("left-handed axes")

    def _set_visibility(self, operands: tuple[int, int]) -> None:
        mask, shown = operands
        segment = self._current
        segment.shown = (segment.shown & ~mask) | (mask & shown)
        segment.hidden = (segment.hidden & ~mask) | (mask & ~shown)

    def _set_color(self, color: FaceColor) -> None:
        if color.diffuse:
            self._current.face_color = color.diffuse
        if color.has_other_channels:
            self.skipped.add("textures, and colors other than diffuse")

    def _add_camera(self, record: CameraRecord) -> None:
        self._last_item = None
        if record.node:
            self.cameras.append(record.node)
        else:
            self.skipped.add("cameras with no direction or field")
        if record.is_distorted:
            self.skipped.add("skew and stretch of cameras")

    def _add_shell(self, record: ShellRecord, location: str) -> None:
        """Adds a new shell, or another level of detail of a tagged shell. The finest level is kept."""
        geometry = self._new_geometry() if record.refines is None else self._item_with_tag(record.refines)
        self._last_item = geometry
        if not isinstance(geometry, Geometry):
            raise FormatError("refines a tag that is not a shell")
        if record.decode and record.level <= geometry.level:
            geometry.location = location
            geometry.level = record.level
            geometry.decode = record.decode
            geometry.matrix = np.eye(4)

    def _add_copy(self, repeat: Repeat) -> None:
        """Adds a transformed copy of tagged lines or of a tagged shell."""
        source = self._item_with_tag(repeat.source_tag)
        self._last_item = None
        if isinstance(source, Lines):
            self._current.copies_of_lines.append((source, repeat.matrix))
            return
        if not isinstance(source, Geometry):
            self.skipped.add("repeats of skipped objects")
            return
        target = self._tagged_items[repeat.target_tag] if 0 <= repeat.target_tag < self.tag_count else None
        copy = target if isinstance(target, Geometry) else self._new_geometry()
        if source.decode and repeat.level <= copy.level:
            copy.location = source.location
            copy.level = max(repeat.level, 0)
            copy.decode = source.decode
            copy.matrix = repeat.matrix @ source.matrix
        self._last_item = copy

    def _new_geometry(self) -> Geometry:
        """Adds a shell that has no data yet to the current segment."""
        geometry = Geometry()
        self._current.shells.append(geometry)
        return geometry
