"""File > Export > G4MF."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ...formats.g4mf import Container, Revision, WriteOptions, write_scene
from ...formats.losses import Losses
from ...formats.scene import SceneMesh
from ..errors import Refusal, describe
from ..scene import collect_scene
from ..staging import Staging

# The stubs give its methods the wrong return types.
_ExportHelper: Any = ExportHelper

_FORMATS = (
    (Container.BINARY.value, "Binary (.g4b)", "One file. The smallest and quickest"),
    (Container.EMBEDDED.value, "Text (.g4tf)", "One text file, with its data written into it"),
    (
        Container.SEPARATE.value,
        "Text and Data (.g4tf + .bin)",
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


class ExportG4mf(bpy.types.Operator, _ExportHelper):
    """Export the scene as G4MF, keeping n-gons, seams, creases and attributes"""

    bl_idname = "export_scene.g4mf"
    bl_label = "Export G4MF"
    bl_options = {"PRESET"}

    filename_ext = ".g4b"
    filter_glob: StringProperty(default="*.g4b;*.g4tf", options={"HIDDEN"})
    export_format: EnumProperty(name="Format", description="How the file is stored", items=_FORMATS)
    revision: EnumProperty(name="Revision", description="Which draft of G4MF to follow", items=_REVISIONS)
    use_compression: BoolProperty(
        name="Compress", description="Make the file smaller with Zstandard. Not every program can read that"
    )
    use_selection: BoolProperty(name="Selected Objects", description="Export only the selected objects")
    collection: StringProperty(
        name="Collection",
        description="Export only the objects in this collection",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    apply_modifiers: BoolProperty(
        name="Apply Modifiers",
        description="Export meshes as their modifiers shape them. Shape keys are then mixed in",
    )
    use_topology: BoolProperty(
        name="Keep Topology",
        description="Store faces, edges and attributes for editing. A game engine needs only triangles",
        default=True,
    )
    use_volumes: BoolProperty(
        name="Closed Shells as Volumes", description="Also mark each closed shell as a solid"
    )
    split_bent_faces: BoolProperty(
        name="Split Bent Faces",
        description="Turn faces that are not flat into triangles, for programs that insist on flat faces",
    )

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        for name in ("export_format", "revision", "use_compression"):
            layout.prop(self, name)
        if context.space_data.type == "FILE_BROWSER":
            layout.column(heading="Limit to").prop(self, "use_selection")
        header, body = layout.panel("POLYKEEP_g4mf_geometry")
        header.label(text="Geometry")
        if body:
            body.use_property_split = False
            body.prop(self, "apply_modifiers")
            body.prop(self, "use_topology")
            with_topology = body.column()
            with_topology.active = self.use_topology
            with_topology.prop(self, "use_volumes")
            with_topology.prop(self, "split_bent_faces")

    def check(self, _context: Any) -> bool:
        """Keeps the name in the dialog in step with the format."""
        old = self.properties.filepath
        self.properties.filepath = _with_suffix(old, Container(self.export_format))
        return self.properties.filepath != old

    def execute(self, context: Any) -> set[Any]:
        container, losses = self._container(), Losses()
        path = Path(bpy.path.abspath(_with_suffix(self.properties.filepath, container))).absolute()
        options = WriteOptions(
            container,
            Revision(self.revision),
            self.use_compression,
            self.use_topology,
            self.use_volumes,
            self.split_bent_faces and self.use_topology,
        )
        try:
            if not self.properties.filepath:
                raise Refusal("no file path was given")
            nodes = collect_scene(self._objects(context), self.apply_modifiers, losses)
            staging = Staging(path, [])
            try:
                write_scene(staging.path_for(path), nodes, options, losses)
                staging.commit()
            finally:
                staging.discard()
        except Exception as error:
            self.report({"ERROR"}, f"Could not export '{path}': {describe(error)}")
            return {"CANCELLED"}

        meshes = {node.content for node in nodes if isinstance(node.content, SceneMesh)}
        for content in () if self.use_topology else meshes:
            losses.add(
                "Without Keep Topology, only triangles, normals and one UV map return for", content.mesh.name
            )
        for warning in losses.warnings():
            self.report({"WARNING"}, warning)
        self.report({"INFO"}, f"Exported {len(meshes)} mesh(es) to '{path.name}'")
        return {"FINISHED"}

    def _container(self) -> Container:
        """The file's suffix decides, unless a format was asked for."""
        chosen, suffix = Container(self.export_format), Path(self.properties.filepath).suffix.lower()
        if self.properties.is_property_set("export_format", ghost=False) or suffix == chosen.suffix:
            return chosen
        return next((each for each in Container if each.suffix == suffix), chosen)

    def _objects(self, context: Any) -> list[bpy.types.Object]:
        if self.collection:
            if self.collection not in bpy.data.collections:
                raise Refusal(f"there is no collection '{self.collection}'")
            objects = bpy.data.collections[self.collection].all_objects
        else:
            objects = context.scene.objects
        return [each for each in objects if not self.use_selection or each.select_get()]


def _with_suffix(filepath: str, container: Container) -> str:
    if not filepath or filepath.endswith(("/", "\\")) or filepath.lower().endswith(container.suffix):
        return filepath
    other = next((each.suffix for each in Container if filepath.lower().endswith(each.suffix)), "")
    return filepath[: len(filepath) - len(other)] + container.suffix
