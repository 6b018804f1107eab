"""Handles the drivers that Blender evaluates without Python. No other is ever stored or restored."""

import re
from functools import partial
from typing import Any

import bpy

from ....scene.records import Record
from ...access import present
from ...rna.handlers import Handler, register
from ...rna.reader import RecordReader
from ...rna.values import assign
from ...rna.writer import RecordWriter
from ...temporary import Scratch
from .curves import read_curves, write_curves
from .losses import AnimationLoss
from .scene_frame import reads_frame
from .users import with_parts

_SCRIPTED = "SCRIPTED"


def needs_python(driver: bpy.types.Driver) -> bool:
    if driver.type != _SCRIPTED:
        return False
    return driver.use_self or not (driver.is_simple_expression or driver.expression == "")


def has_python_drivers(block: bpy.types.ID) -> bool:
    """Tells whether a datablock, its shape keys or its embedded node tree has a driver that needs Python."""
    animations = [getattr(part, "animation_data", None) for part in with_parts(block)]
    return any(needs_python(curve.driver) for item in animations if item for curve in item.drivers)


@register
class VariableHandler(Handler[bpy.types.DriverVariable]):
    rna_type = "DriverVariable"
    skipped = frozenset({"name", "type"})

    def read(self, struct: bpy.types.DriverVariable, record: Record, reader: RecordReader) -> None:
        record.type, record.name = struct.type, struct.name
        super().read(struct, record, reader)

    def write(self, struct: bpy.types.DriverVariable, record: Record, writer: RecordWriter) -> None:
        if assign(struct, "name", record.name) and assign(struct, "type", record.type):
            super().write(struct, record, writer)
        else:
            writer.refuse(f"variable {record.name}")

    def resize(self, items: Any, records: list[Record]) -> None:
        """Each variable is named at once, or else a later one could hold the name that it needs."""
        for record in records:
            assign(items.new(), "name", record.name)


def read_drivers(animation: bpy.types.AnimData, reader: RecordReader) -> Record:
    """Returns a record with the F-curve of each driver. Each of those has the struct `driver`."""
    record, curves = Record(), []
    for curve in animation.drivers:
        if needs_python(present(curve.driver)):
            reader.omit(curve.data_path, AnimationLoss.PYTHON_DRIVERS)
        else:
            curves.append(curve)
    for curve, item in zip(
        curves, read_curves(curves, [present(animation.id_data)], record, reader), strict=True
    ):
        driver = present(curve.driver)
        stored = item.structs["driver"] = Record(type=driver.type)
        stored.lists["variables"] = reader.read_list(driver.variables)
        if driver.type == _SCRIPTED:
            stored.settings["expression"] = driver.expression
    return record


def write_drivers(animation: bpy.types.AnimData, record: Record, writer: RecordWriter) -> None:
    """A driver's F-curve maps the driver's value, not time, so another frame rate does not stretch it."""
    frame_scale, writer.frame_scale = writer.frame_scale, 1.0
    try:
        with Scratch() as scratch:
            checker = _ExpressionChecker(scratch)
            write_curves(record, partial(_add_driver, animation, checker, frame_scale, writer), writer)
    finally:
        writer.frame_scale = frame_scale


class _ExpressionChecker:
    """Has Blender parse expressions in a muted driver of an object in no scene, which nothing evaluates."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._drivers: Any = None

    def is_simple(self, expression: str, variable_names: list[str]) -> bool:
        if self._drivers is None:
            obj = self._scratch.add(bpy.data.objects.new("", None))
            self._drivers = present(obj.animation_data_create()).drivers
        curve = self._drivers.new("nothing")
        curve.mute = True
        driver = curve.driver
        for name in variable_names:
            driver.variables.new().name = name
        driver.type = _SCRIPTED
        is_simple = assign(driver, "expression", expression) and not needs_python(driver)
        self._drivers.remove(curve)
        return is_simple


def _add_driver(
    animation: Any,
    checker: _ExpressionChecker,
    frame_scale: float,
    writer: RecordWriter,
    record: Record,
    path: str,
    index: int,
) -> bpy.types.FCurve | None:
    """Only a scripted driver gets an expression, since an action could change the type of any other."""
    stored = record.structs.get("driver", Record())
    curve = animation.drivers.new(path, index=index)
    driver, variables = curve.driver, stored.lists.get("variables", [])
    with writer.inside(f"{path}: "):
        is_whole = writer.write_list(driver.variables, variables, bpy.types.DriverVariable.bl_rna)
    is_whole = is_whole and assign(driver, "type", stored.type)
    expression = _retimed(driver, stored.text("expression"), frame_scale)
    if is_whole and driver.type == _SCRIPTED:
        is_simple = checker.is_simple(expression, driver.variables.keys())
        is_whole = is_simple and assign(driver, "expression", expression)
    if is_whole:
        return curve
    animation.drivers.remove(curve)
    return None


def _retimed(driver: bpy.types.Driver, expression: str, frame_scale: float) -> str:
    """Returns an expression that keeps its timing in seconds. A driver may become scripted for that."""
    if frame_scale == 1:
        return expression
    frames = [variable.name for variable in driver.variables if reads_frame(variable)]
    if driver.type != _SCRIPTED and frames and len(driver.variables) == 1:
        driver.type, expression = "SCRIPTED", frames[0]
    # Unlike a variable, `frame` also has the values between whole frames. A variable of its name hides it.
    is_hidden = "frame" in driver.variables

    def retime(word: re.Match[str]) -> str:
        if word[0] in frames or (word[0] == "frame" and not is_hidden):
            return f"({word[0] if is_hidden else 'frame'} / {frame_scale:.8g})"
        return word[0]

    return re.sub(r"\w+", retime, expression)
