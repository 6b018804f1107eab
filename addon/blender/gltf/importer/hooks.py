"""The hooks that the stock importer calls. Under its own operator they leave plain files alone."""

from types import SimpleNamespace

import bpy

from ....formats.gltf.names import EXT_MESH_POLYGON, KITTYCAD_BREP
from ...checkpoint import Checkpoint
from ...reports import report_losses
from ..failure import hook
from ..stock.importer import StockImport, has_topology
from ..stock.loader import checked_json, is_ours
from ..stock.protocols import GltfMesh, GltfNode, GltfScene, Importer, VNode
from .run import ImportRun


class ImportHooks:
    """The importer makes one of these for each import, which may be of several files.

    It passes the importer of the current file last to every hook.
    """

    # The importer accepts a required extension if a hook class names it here.
    extensions = tuple(
        SimpleNamespace(name=name, required=True) for name in (KITTYCAD_BREP, EXT_MESH_POLYGON)
    )

    def __init__(self) -> None:
        self._run: ImportRun | None = None
        self._stock: StockImport | None = None
        self._checkpoint: Checkpoint | None = None

    def abandon(self, cause: str) -> str:
        """Removes what has been imported of the file, and returns the message for the user."""
        if self._run:
            self._run.progress.close()
        if self._checkpoint:
            self._checkpoint.roll_back()
        if self._stock is None:
            return f"Could not import: {cause}"
        self._stock.close_log()
        return f"Could not import '{self._stock.path}': {cause}"

    @hook
    def gather_import_gltf_before_hook(self, gltf: Importer) -> None:
        """Checks a file's data, and starts a run if there is topology to restore or to rebuild."""
        self._run = self._checkpoint = self._stock = None
        file_has_topology = has_topology(gltf)
        if not (file_has_topology or is_ours(gltf)):
            return
        stock = self._stock = StockImport(gltf)
        checked = checked_json(gltf)
        checked.check_data(stock.buffers)
        if file_has_topology or stock.rebuilds_polygons:
            self._checkpoint = Checkpoint()
            self._run = ImportRun(stock, checked.root, checked.losses)
            self._run.begin()
        else:
            report_losses(checked.losses, stock.report, stock.path.name)
            stock.inform("Imported as triangles, because the file has no topology")

    @hook
    def gather_import_scene_before_hook(
        self, _gltf_scene: GltfScene, _scene: bpy.types.Scene, _gltf: Importer
    ) -> None:
        if self._run:
            self._run.enter_scene()

    @hook
    def gather_import_node_before_hook(self, vnode: VNode, _node: GltfNode | None, _gltf: Importer) -> None:
        if self._run:
            self._run.enter_node(vnode)

    @hook
    def gather_import_mesh_before_hook(self, gltf_mesh: GltfMesh, _gltf: Importer) -> None:
        if self._run:
            self._run.read_mesh(gltf_mesh)

    @hook
    def gather_import_mesh_after_hook(
        self, gltf_mesh: GltfMesh, mesh: bpy.types.Mesh, _gltf: Importer
    ) -> None:
        if self._run:
            self._run.build_mesh(gltf_mesh, mesh)

    @hook
    def gather_import_node_after_hook(
        self, vnode: VNode, _node: GltfNode | None, obj: bpy.types.Object, _gltf: Importer
    ) -> None:
        if self._run:
            self._run.finish_object(vnode, obj)

    @hook
    def gather_import_scene_after_nodes_hook(
        self, _gltf_scene: GltfScene, _scene: bpy.types.Scene, _gltf: Importer
    ) -> None:
        if self._run:
            self._run.leave_nodes()

    @hook
    def gather_import_scene_after_animation_hook(
        self, _gltf_scene: GltfScene, _scene: bpy.types.Scene, _gltf: Importer
    ) -> None:
        if self._run:
            self._run.finish()
