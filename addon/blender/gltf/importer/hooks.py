"""The hooks that the stock importer calls. Under its own operator they leave plain files alone."""

from types import SimpleNamespace
from typing import Any

import bpy

from ....formats.gltf.data_check import check_data
from ....formats.gltf.names import KITTYCAD_BREP
from ...checkpoint import Checkpoint
from ..failure import hook
from ..stock.importer import StockImport, has_topology
from ..stock.loader import checked_json, is_ours
from .run import ImportRun


class ImportHooks:
    """Made anew for each import, which may be of several files. Every hook is given the importer last."""

    # The importer accepts a required extension if a hook class names it here.
    extensions = (SimpleNamespace(name=KITTYCAD_BREP, required=True),)

    def __init__(self) -> None:
        self._run: ImportRun | None = None
        self._stock: StockImport | None = None
        self._checkpoint: Checkpoint | None = None

    def abandon(self, cause: str) -> str:
        if self._run:
            self._run.progress.close()
        if self._checkpoint:
            self._checkpoint.roll_back()
        if self._stock is None:
            return f"Could not import: {cause}"
        self._stock.close_log()
        return f"Could not import '{self._stock.path}': {cause}"

    @hook
    def gather_import_gltf_before_hook(self, gltf: Any) -> None:
        self._run = self._checkpoint = self._stock = None
        is_restored = has_topology(gltf)
        if not (is_restored or is_ours(gltf)):
            return
        stock = self._stock = StockImport(gltf)
        root = checked_json(gltf)
        check_data(root, stock)
        if is_restored or stock.rebuilds_polygons:
            self._checkpoint = Checkpoint()
            self._run = ImportRun(stock, root)
            self._run.begin()
        else:
            stock.inform("Imported as triangles, because the file has no topology")

    @hook
    def gather_import_scene_before_hook(self, _gltf_scene: Any, _scene: Any, _gltf: Any) -> None:
        if self._run:
            self._run.enter_scene()

    @hook
    def gather_import_node_before_hook(self, tree_node: Any, _node: Any, _gltf: Any) -> None:
        if self._run:
            self._run.enter_node(tree_node)

    @hook
    def gather_import_mesh_before_hook(self, gltf_mesh: Any, _gltf: Any) -> None:
        if self._run:
            self._run.read_mesh(gltf_mesh)

    @hook
    def gather_import_mesh_after_hook(self, gltf_mesh: Any, mesh: bpy.types.Mesh, _gltf: Any) -> None:
        if self._run:
            self._run.build_mesh(gltf_mesh, mesh)

    @hook
    def gather_import_node_after_hook(
        self, tree_node: Any, _node: Any, obj: bpy.types.Object, _gltf: Any
    ) -> None:
        if self._run:
            self._run.finish_object(tree_node, obj)

    @hook
    def gather_import_scene_after_nodes_hook(self, _gltf_scene: Any, _scene: Any, _gltf: Any) -> None:
        if self._run:
            self._run.leave_nodes()

    @hook
    def gather_import_scene_after_animation_hook(self, _gltf_scene: Any, _scene: Any, _gltf: Any) -> None:
        if self._run:
            self._run.finish()
