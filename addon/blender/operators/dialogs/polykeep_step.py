"""The STEP and IGES import dialog. Its operator is modal while it reads, so Esc can cancel it."""

from math import radians
from pathlib import Path
from time import monotonic

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ....formats.step.code_pages import CODE_PAGES
from ....formats.step.conversion import install_advice
from ....formats.step.options import PRESETS
from ....scene.losses import Losses
from ....scene.model import Scene
from ...access import present
from ...cad.conversions import Conversions
from ...cad.empties import fit_empties
from ...garbage import without_full_collections
from ...stubs import OperatorResult
from ..base import SceneImporter, options_of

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
_CODE_PAGES = (
    ("AUTO", "Automatic", "Guess the code page from the names"),
    *((name.upper(), label, "") for name, label in CODE_PAGES.items()),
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
    code_page: EnumProperty(
        name="Names", description="The code page of part names that are not Unicode", items=_CODE_PAGES
    )

    # A modal run reads the files here, before it imports them.
    _conversions: Conversions | None = None

    def draw(self, _context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        layout.prop(self, "quality")
        tolerances = layout.column(align=True)
        tolerances.enabled = self.quality == "CUSTOM"
        tolerances.prop(self, "distance")
        tolerances.prop(self, "angle")
        for name in ("scale", "up_axis", "code_page", "keep_triangles"):
            layout.prop(self, name)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if advice := install_advice():
            self.report({"ERROR"}, advice)
            return {"CANCELLED"}
        return super().invoke(context, event)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        """Starts converting in the background. A script or the redo panel waits for the result instead."""
        if bpy.app.background or not self.options.is_invoke or self.options.is_repeat:
            return super().execute(context)
        self._conversions = Conversions(self.paths(), options_of(self))
        self._start_time = monotonic()
        window_manager = present(context.window_manager)
        self._timer = window_manager.event_timer_add(_POLL_SECONDS, window=context.window)
        window_manager.modal_handler_add(self)
        present(context.window).cursor_modal_set("WAIT")
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        """Reads for a moment at each tick of the timer, and imports the results once all files are read."""
        conversions = present(self._conversions)
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "Import cancelled")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"RUNNING_MODAL"}
        with without_full_collections():
            status = conversions.advance(_POLL_SECONDS)
        if status is None:
            try:
                return super().execute(context)
            finally:
                self.cancel(context)
        file = f"{status.path.name} ({len(conversions.results) + 1} of {len(conversions.paths)})"
        work = f"Converting {file}" if status.built is None else f"Building {file}, {status.built:.0%}"
        seconds = monotonic() - self._start_time
        present(context.workspace).status_text_set(f"{work}, {seconds:.0f} s. Esc cancels")
        return {"RUNNING_MODAL"}

    def read_file(self, path: Path) -> tuple[Scene, Losses]:
        return self._conversions.result(path) if self._conversions else super().read_file(path)

    def finish_objects(self, objects: list[bpy.types.Object]) -> None:
        fit_empties(objects)

    def cancel(self, context: bpy.types.Context) -> None:
        """Stops the converter, and restores the cursor and the status bar.

        Blender also calls this when it quits or opens a file, and when the dialog is dismissed.
        """
        if self._conversions is None:
            return
        self._conversions.close()
        self._conversions = None
        present(context.window_manager).event_timer_remove(self._timer)
        if context.window:
            context.window.cursor_modal_restore()
            present(context.workspace).status_text_set(None)
