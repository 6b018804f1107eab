"""The CAD Face panel in Edit Mode, and the operator that selects whole CAD faces."""

from math import degrees
from typing import Any

import bmesh
import bpy
import numpy as np

from ...cad.editing.editable import BREP_FACE
from ...cad.geometry.frame import extent
from ...cad.geometry.nurbs_surface import NurbsSurface
from ...cad.geometry.surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown, project
from ...storage.json_tree import FormatError
from ..access import mesh_of, present
from .storage import load_cad_data

# How far the active face may be from its surface, as a share of its size, before the panel says so.
_STRAY = 0.01


def _edited(obj: bpy.types.Object) -> tuple[Any, Any]:
    """The bmesh, and its layer of CAD faces or None."""
    edited = bmesh.from_edit_mesh(mesh_of(obj))
    return edited, edited.faces.layers.int.get(BREP_FACE)


def _has_cad_faces(context: bpy.types.Context) -> bool:
    return context.mode == "EDIT_MESH" and _edited(present(context.edit_object))[1] is not None


def describe_active_face(obj: bpy.types.Object) -> list[tuple[str, str]]:
    """The panel's rows. Sizes are the mesh's own, before its object's scale."""
    edited, layer = _edited(obj)
    polygon = edited.faces.active
    if polygon is None or polygon[layer] < 0:
        return [("Face", "None is active" if polygon is None else "Not part of a CAD face")]
    rows = [("Face", str(polygon[layer]))]
    try:
        data = load_cad_data(mesh_of(obj))
    except FormatError:
        return [*rows, ("Type", "The stored data is damaged")]
    surface = data.surfaces[polygon[layer]] if data and polygon[layer] < len(data.surfaces) else Unknown()
    rows += _dimensions(surface)
    points = np.array([vertex.co for vertex in polygon.verts])
    if not isinstance(surface, Unknown) and project(surface, points)[0].max() > _STRAY * extent(points):
        rows.append(("Edited", "No longer on this surface"))
    return rows


def _dimensions(surface: AnySurface) -> list[tuple[str, str]]:
    match surface:
        case Plane():
            return [("Type", "Plane"), ("Normal", _direction(surface.frame.z))]
        case Cylinder():
            return [
                ("Type", "Cylinder"),
                ("Radius", _length(surface.radius)),
                ("Axis", _direction(surface.frame.z)),
            ]
        case Cone():
            angle = f"{abs(degrees(surface.half_angle)):.4g}°"
            return [("Type", "Cone"), ("Half Angle", angle), ("Axis", _direction(surface.frame.z))]
        case Sphere():
            return [("Type", "Sphere"), ("Radius", _length(surface.radius))]
        case Torus():
            major, minor = _length(surface.major_radius), _length(surface.minor_radius)
            return [("Type", "Torus"), ("Major Radius", major), ("Minor Radius", minor)]
        case NurbsSurface():
            orders, counts = (basis.order - 1 for basis in surface.bases), surface.weights.shape
            return [
                ("Type", "NURBS"),
                ("Degree", "{} by {}".format(*orders)),
                ("Points", "{} by {}".format(*counts)),
            ]
    return [("Type", surface.kind or "Unknown")]


def _length(length: float) -> str:
    units: Any = bpy.context.scene.unit_settings
    if units.system == "NONE":
        return f"{length:.5g}"
    return bpy.utils.units.to_string(units.system, "LENGTH", length * units.scale_length, precision=5)


def _direction(vector: Any) -> str:
    return ", ".join(f"{each:g}" for each in np.round(vector, 3) + 0.0)


class SelectCadFace(bpy.types.Operator):
    """Select all of each CAD face that has a selected polygon"""

    bl_idname = "mesh.select_brep_face"
    bl_label = "Select Whole CAD Face"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _has_cad_faces(context)

    def execute(self, context: bpy.types.Context) -> set[Any]:
        for obj in context.objects_in_mode_unique_data:
            edited, layer = _edited(obj)
            # A bmesh has no bulk access.
            polygons = [
                each for each in edited.faces if layer is not None and each[layer] >= 0 and not each.hide
            ]
            chosen = {each[layer] for each in polygons if each.select}
            for polygon in polygons:
                if polygon[layer] in chosen:
                    polygon.select_set(True)
            bmesh.update_edit_mesh(mesh_of(present(obj)), loop_triangles=False, destructive=False)
        return {"FINISHED"}


class CadFacePanel(bpy.types.Panel):
    bl_idname = "VIEW3D_PT_polykeep_cad_face"
    bl_label = "CAD Face"
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Item"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _has_cad_faces(context)

    def draw(self, context: bpy.types.Context) -> None:
        column = self.layout.column(align=True)
        for label, value in describe_active_face(present(context.edit_object)):
            row = column.split(factor=0.38)
            row.label(text=label)
            row.label(text=value)
        self.layout.operator(SelectCadFace.bl_idname)
