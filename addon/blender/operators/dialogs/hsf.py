"""The options of HSF's dialogs."""

import bpy
from bpy.props import BoolProperty, IntProperty

from ...cad.empties import fit_empties
from ...stubs import OperatorResult
from ..base import SceneExporter, SceneImporter


class Export(SceneExporter):
    """Export shapes and colors as HSF, the HOOPS Stream Format"""

    use_edgebreaker: BoolProperty(
        name="EdgeBreaker",
        description="Make the file small. Faces become triangles. Off, n-gons and points stay as they are",
        default=True,
    )
    use_rounding: BoolProperty(
        name="Round Points", description="Move each point to a grid, which saves the most", default=True
    )
    bits: IntProperty(
        name="Bits",
        description="How fine that grid is. 16 bits divide each side of a mesh into 65,535 steps",
        default=16,
        min=2,
        max=24,
    )
    use_normals: BoolProperty(
        name="Normals", description="Store the shading. This splits vertices along sharp edges"
    )

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        self.draw_selection_option(context)
        geometry = layout.column(heading="Geometry")
        geometry.prop(self, "apply_modifiers")
        geometry.prop(self, "use_normals")
        layout.column(heading="Compress").prop(self, "use_edgebreaker")
        compression = layout.column()
        compression.active = self.use_edgebreaker
        compression.prop(self, "use_rounding")
        grid = compression.row()
        grid.active = self.use_rounding
        grid.prop(self, "bits")


class Import(SceneImporter):
    """Import the shapes, lines and cameras of HOOPS Stream Format files"""

    merge_coplanar: BoolProperty(
        name="Merge Coplanar Triangles",
        description="Weld each shell of triangles, and merge its flat parts into quads and n-gons",
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        """Imports a dropped file at once, and otherwise opens the file browser."""
        if self.properties.is_property_set("filepath", ghost=False):
            return self.execute(context)
        return super().invoke(context, event)

    def draw(self, _context: bpy.types.Context) -> None:
        # HSF has no collections or modifiers to restore.
        self.layout.prop(self, "merge_coplanar")

    def finish_objects(self, objects: list[bpy.types.Object]) -> None:
        fit_empties(objects)
