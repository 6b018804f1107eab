"""The CAD Face panel in Edit Mode, and the operator that selects whole CAD faces."""

from math import degrees

import bmesh
import bpy
import numpy as np

from ...cad.editing.editable import BREP_FACE
from ...cad.geometry.frame import extent
from ...cad.geometry.nurbs_surface import NurbsSurface
from ...cad.geometry.surfaces import AnySurface, Cone, Cylinder, Plane, Sphere, Torus, Unknown, project
from ...mesh.arrays import Array
from ...storage.json_tree import FormatError
from ..access import active_scene, mesh_of, present
from ..stubs import OperatorResult
from .storage import load_cad_data

# How far the active face may be from its surface, as a share of its size, before the panel says so.
_MAX_DEVIATION = 0.01
# The share of the panel's width that its labels take.
_LABEL_WIDTH = 0.38


def _cad_face_layer(bm: bmesh.types.BMesh) -> "bmesh.types.BMLayerItem[int] | None":
    """Returns the layer that has the index of each polygon's CAD face, which is negative for none."""
    return bm.faces.layers.int.get(BREP_FACE)


def _is_editing_cad_faces(context: bpy.types.Context) -> bool:
    if context.mode != "EDIT_MESH":
        return False
    bm = bmesh.from_edit_mesh(mesh_of(present(context.edit_object)))
    return _cad_face_layer(bm) is not None


def describe_active_face(obj: bpy.types.Object) -> list[tuple[str, str]]:
    """Returns the label and value of each row of the panel. Sizes ignore the object's scale."""
    bm = bmesh.from_edit_mesh(mesh_of(obj))
    polygon = bm.faces.active
    if polygon is None:
        return [("Face", "None is active")]
    cad_face = polygon[present(_cad_face_layer(bm))]
    if cad_face < 0:
        return [("Face", "Not part of a CAD face")]
    rows = [("Face", str(cad_face))]
    try:
        data = load_cad_data(mesh_of(obj))
    except FormatError:
        return [*rows, ("Type", "The stored data is damaged")]
    surface = data.surfaces[cad_face] if data and cad_face < len(data.surfaces) else Unknown()
    rows += _describe_surface(surface)
    if _has_left_surface(polygon, surface):
        rows.append(("Edited", "No longer on this surface"))
    return rows


def _has_left_surface(polygon: bmesh.types.BMFace, surface: AnySurface) -> bool:
    if isinstance(surface, Unknown):
        return False
    points = np.array([vertex.co for vertex in polygon.verts])
    distances = project(surface, points)[0]
    return distances.max() > _MAX_DEVIATION * extent(points)


def _describe_surface(surface: AnySurface) -> list[tuple[str, str]]:
    match surface:
        case Plane():
            return [("Type", "Plane"), ("Normal", _format_direction(surface.frame.z))]
        case Cylinder():
            return [
                ("Type", "Cylinder"),
                ("Radius", _format_length(surface.radius)),
                ("Axis", _format_direction(surface.frame.z)),
            ]
        case Cone():
            angle = f"{abs(degrees(surface.half_angle)):.4g}°"
            return [("Type", "Cone"), ("Half Angle", angle), ("Axis", _format_direction(surface.frame.z))]
        case Sphere():
            return [("Type", "Sphere"), ("Radius", _format_length(surface.radius))]
        case Torus():
            major, minor = _format_length(surface.major_radius), _format_length(surface.minor_radius)
            return [("Type", "Torus"), ("Major Radius", major), ("Minor Radius", minor)]
        case NurbsSurface():
            u_degree, v_degree = (basis.order - 1 for basis in surface.bases)
            u_count, v_count = surface.weights.shape
            return [
                ("Type", "NURBS"),
                ("Degree", f"{u_degree} by {v_degree}"),
                ("Points", f"{u_count} by {v_count}"),
            ]
    return [("Type", surface.kind or "Unknown")]


def _format_length(length: float) -> str:
    units = active_scene().unit_settings
    if units.system == "NONE":
        return f"{length:.5g}"
    return bpy.utils.units.to_string(units.system, "LENGTH", length * units.scale_length, precision=5)


def _format_direction(vector: Array) -> str:
    # Adding zero turns -0 into 0.
    return ", ".join(f"{component:g}" for component in np.round(vector, 3) + 0.0)


def _select_whole_cad_faces(mesh: bpy.types.Mesh) -> None:
    bm = bmesh.from_edit_mesh(mesh)
    layer = _cad_face_layer(bm)
    if layer is None:
        return
    # A BMesh has no bulk access.
    polygons = [polygon for polygon in bm.faces if polygon[layer] >= 0 and not polygon.hide]
    selected_faces = {polygon[layer] for polygon in polygons if polygon.select}
    for polygon in polygons:
        if polygon[layer] in selected_faces:
            polygon.select_set(True)
    bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)


class SelectCadFace(bpy.types.Operator):
    """Select all of each CAD face that has a selected polygon"""

    bl_idname = "mesh.select_brep_face"
    bl_label = "Select Whole CAD Face"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _is_editing_cad_faces(context)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        for obj in context.objects_in_mode_unique_data:
            _select_whole_cad_faces(mesh_of(present(obj)))
        return {"FINISHED"}


class CadFacePanel(bpy.types.Panel):
    """The surface that the active polygon belongs to"""

    bl_idname = "VIEW3D_PT_polykeep_cad_face"
    bl_label = "CAD Face"
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Item"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return _is_editing_cad_faces(context)

    def draw(self, context: bpy.types.Context) -> None:
        layout = present(self.layout)
        column = layout.column(align=True)
        for label, value in describe_active_face(present(context.edit_object)):
            row = column.split(factor=_LABEL_WIDTH)
            row.label(text=label)
            row.label(text=value)
        layout.operator(SelectCadFace.bl_idname)
