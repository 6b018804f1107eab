"""The options of G4MF's dialogs."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ....formats.g4mf.options import Container, Projection, Revision
from ...stubs import OperatorResult
from ..base import SceneExporter, SceneImporter
from ..shared_options import (
    bake_materials_property,
    bake_size_property,
    closed_panel,
    draw_advanced_export_options,
    draw_main_export_options,
    keep_modifiers_property,
    keep_source_property,
    modifiers_property,
    set_dialog_default,
)

_FORMATS = (
    (Container.BINARY.value, "Binary (.g4b)", "One file. The smallest and quickest"),
    (Container.EMBEDDED.value, "Text (.g4tf)", "One text file, with its data written into it"),
    (
        Container.SEPARATE.value,
        "Text + .bin (.g4tf)",
        "A text file that is easy to edit, with its data beside it",
    ),
)
_REVISIONS = (
    (Revision.CURRENT.value, "Current (2026-07)", "The G4MF draft of July 2026"),
    (
        Revision.OLD.value,
        "Older (2025-09)",
        "The G4MF draft of September 2025, for programs that follow that one",
    ),
)
_PROJECTIONS = (
    (Projection.ORTHOGRAPHIC.value, "Orthographic", "Leave out the further axes"),
    (Projection.PERSPECTIVE.value, "Perspective", "Draw what is further away along them smaller"),
)


class Export(SceneExporter):
    """Export the scene as G4MF, keeping n-gons, seams, creases and attributes"""

    export_format: EnumProperty(name="Format", description="How the file is stored", items=_FORMATS)
    revision: EnumProperty(name="Revision", description="Which draft of G4MF to follow", items=_REVISIONS)
    use_compression: BoolProperty(
        name="Compress", description="Make the file smaller with Zstandard. Not every program can read that"
    )
    use_topology: BoolProperty(
        name="Keep Topology",
        description="Store faces, edges and attributes for editing. A game engine needs only triangles",
        default=True,
    )
    use_volumes: BoolProperty(name="Shells as Volumes", description="Also mark each closed shell as a solid")
    split_bent_faces: BoolProperty(
        name="Split Bent Faces",
        description="Turn faces that are not flat into triangles, for programs that insist on flat faces",
    )
    keep_modifiers: keep_modifiers_property()
    keep_source: keep_source_property()
    bake_materials: bake_materials_property()
    bake_size: bake_size_property()
    modifiers: modifiers_property("apply_modifiers", "keep_modifiers")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        for name in ("apply_modifiers", "keep_modifiers", "keep_source", "bake_materials"):
            set_dialog_default(self, name, True)
        return SceneExporter.invoke(self, context, event)

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        draw_main_export_options(self, layout, "apply_modifiers")
        layout.prop(self, "export_format")
        self.draw_selection_option(context)
        if body := closed_panel(layout, "advanced_g4mf", "Advanced"):
            body.prop(self, "revision")
            draw_advanced_export_options(self, body)
            body.prop(self, "use_compression")
            body.prop(self, "use_topology")
            topology_options = body.column()
            topology_options.active = self.use_topology
            topology_options.prop(self, "use_volumes")
            topology_options.prop(self, "split_bent_faces")

    def check(self, _context: bpy.types.Context) -> bool:
        """Gives the file name in the dialog the chosen format's suffix. Returns whether it changed."""
        old_path = self.properties.filepath
        self.properties.filepath = _with_suffix(old_path, Container(self.export_format))
        return self.properties.filepath != old_path

    def destination(self) -> str:
        return _with_suffix(self.properties.filepath, self._container())

    def _container(self) -> Container:
        """Returns the container that the caller asked for, or else the one that the file's suffix implies."""
        chosen = Container(self.export_format)
        suffix = Path(self.properties.filepath).suffix.lower()
        if self.properties.is_property_set("export_format", ghost=False) or suffix == chosen.suffix:
            return chosen
        return next((container for container in Container if container.suffix == suffix), chosen)


class Import(SceneImporter):
    """Import G4MF files of any dimension"""

    bl_options = {"REGISTER", "UNDO", "PRESET"}

    projection: EnumProperty(
        name="Projection",
        description="How a file of four or more dimensions is brought into three",
        items=_PROJECTIONS,
    )
    eye_distance: FloatProperty(
        name="Eye Distance",
        description="How far out along each further axis the eye is. At 0 it suits the scene",
        min=0,
        subtype="DISTANCE",
    )
    allow_outside_files: BoolProperty(
        name="Allow Outside Files",
        description="Let the file use data and images from outside its folder. Only for files you trust",
    )

    def draw(self, _context: bpy.types.Context) -> None:
        layout = self.layout
        layout.use_property_decorate = False
        self.draw_restore_options(layout, "allow_outside_files")
        if body := closed_panel(layout, "g4mf_dimensions", "4D and Beyond"):
            body.use_property_split = True
            body.prop(self, "projection")
            distance = body.row()
            distance.active = self.projection == Projection.PERSPECTIVE.value
            distance.prop(self, "eye_distance")


def _with_suffix(filepath: str, container: Container) -> str:
    """Returns the path with the container's suffix, which replaces any other G4MF suffix."""
    if not filepath or filepath.endswith(("/", "\\")) or filepath.lower().endswith(container.suffix):
        return filepath
    for other in Container:
        if filepath.lower().endswith(other.suffix):
            return filepath[: -len(other.suffix)] + container.suffix
    return filepath + container.suffix
