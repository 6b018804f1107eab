"""The STEP and IGES import dialog. Its operator is modal while the converter runs, so Esc can cancel it."""

from dataclasses import replace
from math import radians
from time import monotonic

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ....formats.step.conversion import install_advice
from ....formats.step.options import PRESETS, StepOptions
from ...access import present
from ...cad.conversions import Conversions
from ...stubs import OperatorResult
from ..base import SceneImporter

_MM_PER_METER = 1000
_POLL_SECONDS = 0.1
_QUALITIES = (
    ("DRAFT", "Draft", "Few polygons, for a first look or a large assembly"),
    ("NORMAL", "Normal", "For most work"),
    ("FINE", "Fine", "For close-ups and small parts"),
    ("CUSTOM", "Custom", "Set the distance and the angle yourself"),
)
_UP_AXES = (
    ("Z", "Z", "As in most CAD programs, and in Blender"),
    ("Y", "Y", "For a part that lies on its side"),
)


def _show_preset(operator: "Import", _context: bpy.types.Context) -> None:
    """Shows the distance and the angle of the chosen quality in the dialog."""
    if preset := PRESETS.get(operator.quality):
        operator.distance = _MM_PER_METER * preset.distance
        operator.angle = preset.angle


class Import(SceneImporter):
    """Import CAD parts and assemblies as meshes of n-gons and quads"""

    quality: EnumProperty(name="Quality", items=_QUALITIES, default="NORMAL", update=_show_preset)
    distance: FloatProperty(
        name="Distance (mm)",
        description="How far the mesh may leave the surface, in millimeters of the part. For Custom quality",
        default=_MM_PER_METER * PRESETS["NORMAL"].distance,
        min=1e-4,
        max=1e3,
        precision=3,
    )
    angle: FloatProperty(
        name="Angle",
        description="How far a curve may turn along one edge. For Custom quality",
        subtype="ANGLE",
        default=PRESETS["NORMAL"].angle,
        min=radians(1),
        max=radians(45),
    )
    scale: FloatProperty(
        name="Scale", description="At 1, parts have their true size", default=1, min=1e-6, max=1e6
    )
    up_axis: EnumProperty(name="Up Axis", description="Which axis of the file points up", items=_UP_AXES)
    keep_triangles: BoolProperty(
        name="Keep Triangles", description="Do not turn the converter's triangles into n-gons and quads"
    )

    def draw(self, _context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        layout.prop(self, "quality")
        tolerances = layout.column(align=True)
        tolerances.enabled = self.quality == "CUSTOM"
        tolerances.prop(self, "distance")
        tolerances.prop(self, "angle")
        for name in ("scale", "up_axis", "keep_triangles"):
            layout.prop(self, name)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if advice := install_advice():
            self.report({"ERROR"}, advice)
            return {"CANCELLED"}
        return super().invoke(context, event)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        """Starts converting in the background. A script or the redo panel waits for the result instead."""
        # An earlier modal run may have replaced the reader on this instance.
        self.file_format = type(self).file_format
        if bpy.app.background or not self.options.is_invoke or self.options.is_repeat:
            return super().execute(context)
        options = StepOptions.of({"quality": self.quality, "distance": self.distance, "angle": self.angle})
        self._conversions = Conversions(self.paths(), options.fineness)
        self._start_time = monotonic()
        window_manager = present(context.window_manager)
        self._timer: bpy.types.Timer | None = window_manager.event_timer_add(
            _POLL_SECONDS, window=context.window
        )
        window_manager.modal_handler_add(self)
        present(context.window).cursor_modal_set("WAIT")
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        """Shows the progress of the conversions, and imports their results once all have finished."""
        conversions = self._conversions
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "Import cancelled")
            return {"CANCELLED"}
        if path := conversions.advance():
            progress = f"{len(conversions.results) + 1} of {len(conversions.paths)}"
            seconds = monotonic() - self._start_time
            status = f"Converting {path.name} ({progress}), {seconds:.0f} s. Esc cancels"
            present(context.workspace).status_text_set(status)
            return {"RUNNING_MODAL"}
        self.cancel(context)
        self.file_format = replace(self.file_format, read=conversions.read)
        return super().execute(context)

    def cancel(self, context: bpy.types.Context) -> None:
        """Stops the converter, and restores the cursor and the status bar.

        Blender also calls this when it quits or opens a file, and when the dialog is dismissed.
        """
        timer = getattr(self, "_timer", None)
        if timer is None:
            return
        self._timer = None
        self._conversions.close()
        present(context.window_manager).event_timer_remove(timer)
        if context.window:
            context.window.cursor_modal_restore()
            present(context.workspace).status_text_set(None)
