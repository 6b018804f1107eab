"""File > Export > G4MF."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ....formats.g4mf import Container, Revision, WriteOptions, write_scene
from ....scene.losses import Losses
from ....scene.model import Node, SceneMesh
from ...progress import Progress
from ..base import SceneExporter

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


class ExportG4mf(SceneExporter, bpy.types.Operator):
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

    def destination(self) -> str:
        return _with_suffix(self.properties.filepath, self._container())

    def write(self, path: Path, nodes: list[Node], losses: Losses, progress: Progress) -> None:
        options = WriteOptions(
            self._container(),
            Revision(self.revision),
            self.use_compression,
            self.use_topology,
            self.use_volumes,
            self.split_bent_faces and self.use_topology,
        )
        write_scene(path, nodes, options, losses, progress.advance)
        for node in () if self.use_topology else nodes:
            if isinstance(node.content, SceneMesh):
                problem = "Without Keep Topology, only triangles, normals and one UV map return for"
                losses.add(problem, node.content.mesh.name)

    def kept(self) -> str | None:
        return None if self.use_topology else "triangles alone"

    def _container(self) -> Container:
        """The file's suffix decides, unless a format was asked for."""
        chosen, suffix = Container(self.export_format), Path(self.properties.filepath).suffix.lower()
        if self.properties.is_property_set("export_format", ghost=False) or suffix == chosen.suffix:
            return chosen
        return next((each for each in Container if each.suffix == suffix), chosen)


def _with_suffix(filepath: str, container: Container) -> str:
    if not filepath or filepath.endswith(("/", "\\")) or filepath.lower().endswith(container.suffix):
        return filepath
    other = next((each.suffix for each in Container if filepath.lower().endswith(each.suffix)), "")
    return filepath[: len(filepath) - len(other)] + container.suffix
