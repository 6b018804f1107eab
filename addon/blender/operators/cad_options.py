"""The CAD options of our glTF operators, and their panels in the dialogs."""

from math import pi, radians

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ..gltf.exporter.cad import CadRequest
from .shared_options import closed_panel

_UP_AXES = (
    ("Y", "Y", "As glTF prescribes"),
    ("Z", "Z", "For a file that kept the CAD program's axes, and would else lie on its side"),
)
_SOLIDS = (
    ("NONE", "None", "Write no solids"),
    ("WITH_MESH", "With Mesh", "Write closed meshes as solids too. Any viewer still shows them"),
    ("ONLY", "Without Mesh", "Write closed meshes as solids alone. Only CAD programs can open the file"),
)


class CadImportOptions:
    """A mix-in with the CAD options of the glTF import operator."""

    cad_keep_triangles: BoolProperty(
        name="Keep Triangles", description="Do not merge the triangles of CAD faces into n-gons and quads"
    )
    cad_retessellate: BoolProperty(
        name="Tessellate Solids",
        description="Make a new mesh from each exact solid, even if the file has one",
    )
    cad_tolerance: FloatProperty(
        name="Tolerance",
        description="How far a new mesh may leave its solid, as a share of the solid's size",
        default=1e-3,
        min=1e-6,
        max=0.1,
        precision=5,
        step=0.01,
    )
    cad_scale: FloatProperty(
        name="Scale", description="Multiply every length in a CAD file by this", default=1, min=1e-6, max=1e6
    )
    cad_up_axis: EnumProperty(
        name="Up Axis", description="Which axis of a CAD file points up", items=_UP_AXES
    )

    def draw_cad(self, layout: bpy.types.UILayout) -> None:
        if body := closed_panel(layout, "cad_import", "CAD"):
            body.prop(self, "cad_scale")
            body.prop(self, "cad_up_axis")
            body.prop(self, "cad_keep_triangles")
            body.prop(self, "cad_retessellate")
            body.prop(self, "cad_tolerance")


class CadExportOptions:
    """A mix-in with the CAD options of the glTF export operator."""

    export_cad_faces: BoolProperty(
        name="CAD Faces",
        description="Mark which triangles form each plane, cylinder or other surface (TM_brep_faces)",
    )
    export_cad_angle: FloatProperty(
        name="Angle",
        description="In a mesh that has no CAD faces yet, a sharper bend than this ends a face",
        subtype="ANGLE",
        default=radians(40),
        min=0,
        max=pi,
    )
    export_cad_tolerance: FloatProperty(
        name="Tolerance",
        description="How far a vertex may be from its surface, as a share of the mesh's size",
        default=1e-4,
        min=0,
        max=0.1,
        precision=5,
        step=0.01,
    )
    export_cad_solids: EnumProperty(
        name="Solids", description="Write exact solids (KITTYCAD_boundary_representation)", items=_SOLIDS
    )

    def draw_cad(self, layout: bpy.types.UILayout) -> None:
        if body := closed_panel(layout, "cad_export", "CAD"):
            body.prop(self, "export_cad_faces")
            face_options = body.column()
            face_options.active = self.export_cad_faces
            face_options.prop(self, "export_cad_angle")
            face_options.prop(self, "export_cad_tolerance")
            body.prop(self, "export_cad_solids")

    def cad_request(self) -> CadRequest:
        return CadRequest(
            faces=self.export_cad_faces,
            solids=self.export_cad_solids != "NONE",
            keeps_meshes=self.export_cad_solids != "ONLY",
            angle=self.export_cad_angle,
            tolerance=self.export_cad_tolerance,
        )
