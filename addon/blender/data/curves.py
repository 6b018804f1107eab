"""Curves, text and lattices, as the editable data that they are."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...scene.stacks import Named, Struct
from ..rna.codec import StructReader, StructWriter, assign
from ..rna.columns import read_columns, write_columns
from ..temporary import Scratch

# No script can give a NURBS surface its rows of points.
SHAPE_TYPES = ("CURVE", "FONT", "LATTICE")
_POINT = ("co", "tilt", "radius", "weight_softbody")
_BEZIER_POINT = ("handle_left_type", "handle_right_type", "handle_left", "handle_right", *_POINT)
_LATTICE_POINT = ("co_deform", "weight_softbody")


def returns_whole(obj: bpy.types.Object) -> bool:
    """Whether a modifier that refers to the object will find in it all that it finds now."""
    if obj.type in SHAPE_TYPES:
        return not (obj.data.shape_keys or obj.vertex_groups)
    return obj.type in ("MESH", "EMPTY", "ARMATURE", "CAMERA", "LIGHT") and obj.instance_type == "NONE"


def _points(spline: Any) -> tuple[Any, tuple[str, ...]]:
    return (spline.bezier_points, _BEZIER_POINT) if spline.type == "BEZIER" else (spline.points, _POINT)


def read_shape(obj: bpy.types.Object, reader: StructReader) -> Named:
    data: Any = obj.data
    record = Named(obj.type, data.name)
    reader.read(data, record)
    reader.omitted += ["shape keys"] * bool(data.shape_keys)
    if obj.type == "LATTICE":
        reader.omitted += ["vertex groups"] * bool(obj.vertex_groups)
        record.parts["points"] = read_columns(data.points, _LATTICE_POINT)
        record.settings["is_unit"] = bool(np.abs(data.points[0].co).max() < 0.75)
        return record
    if data.use_auto_texspace:
        del record.arrays["texspace_location"], record.arrays["texspace_size"]
    record.lists["materials"] = [Struct() for _ in data.materials]
    for slot, material in zip(record.lists["materials"], data.materials, strict=True):
        reader.add(slot, "material", material)
    for spline in data.splines if obj.type == "CURVE" else ():
        entry = Struct(settings={"type": spline.type}, parts={"points": read_columns(*_points(spline))})
        reader.read(spline, entry)
        if spline.type != "NURBS":
            del entry.settings["order_u"]
        record.lists.setdefault("splines", []).append(entry)
    return record


def new_shape(record: Named) -> bpy.types.ID | None:
    """Still empty, since its settings may refer to objects whose own data is yet to come."""
    kind: Any = record.type
    if kind not in SHAPE_TYPES:
        return None
    if kind != "LATTICE":
        return bpy.data.curves.new(record.name, kind)
    _resize_lattice(lattice := bpy.data.lattices.new(record.name), record)
    return lattice


def fill_shape(data: Any, record: Named, writer: StructWriter) -> None:
    settings = {name: each for name, each in record.settings.items() if name != "is_unit"}
    writer.write(data, replace(record, settings=settings))
    if record.type == "LATTICE":
        writer.refused += write_columns(data.points, record.parts.get("points", Struct()), _LATTICE_POINT)
        return
    for slot in record.lists.get("materials", ()):
        material = writer.resolve(slot.references["material"]) if "material" in slot.references else None
        data.materials.append(material if isinstance(material, bpy.types.Material) else None)
    for entry in record.lists.get("splines", ()) if record.type == "CURVE" else ():
        kind, columns = entry.settings.get("type"), entry.parts.get("points", Struct())
        count = len(columns.arrays.get("tilt", ()))
        if kind not in ("POLY", "BEZIER", "NURBS") or not count:
            writer.refused.append("splines")
            continue
        spline = data.splines.new(kind)
        points, names = _points(spline)
        points.add(count - 1)
        writer.write(spline, entry)
        writer.refused += write_columns(_points(spline)[0], columns, names)


def _resize_lattice(data: Any, record: Named) -> None:
    """Blender spaces the points over one unit if an object has the lattice, and else one unit apart."""
    with Scratch() as scratch:
        if record.settings.get("is_unit"):
            scratch.add(bpy.data.objects.new("", data))
        for name in ("points_u", "points_v", "points_w"):
            assign(data, name, record.settings.get(name, 2))
