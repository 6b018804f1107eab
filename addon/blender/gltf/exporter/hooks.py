"""The hooks that the stock exporter calls. They do nothing unless topology was asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import bpy

from ....formats.gltf.bmesh_encoding import Layout
from ...checkpoint import ViewState
from .. import panel
from ..failure import hook
from ..stock.document import set_extra
from ..stock.exporter import StockExport, destination
from .cad import CadRequest
from .run import ExportRun


@dataclass
class _Request:
    layout: Layout
    cad: CadRequest
    keep_modifiers: bool
    mesh_polygon: bool
    run: ExportRun | None = None


_request: ContextVar[_Request | None] = ContextVar("polykeep_export", default=None)


@contextmanager
def keeping_topology(
    layout: Layout, cad: CadRequest, keep_modifiers: bool, mesh_polygon: bool = False
) -> Iterator[None]:
    """Make the stock export inside the block keep topology, whatever its panel says."""
    request = _Request(layout, cad, keep_modifiers, mesh_polygon)
    token = _request.set(request)
    try:
        yield
        if request.run:
            request.run.commit()
    finally:
        _request.reset(token)
        if request.run:
            request.run.close()


class ExportHooks:
    """Made anew for each export. Every hook is given the exporter's settings last."""

    def __init__(self) -> None:
        self._view = ViewState()  # The exporter leaves Edit Mode before it calls any hook that 4.3 has.
        self._request = _request.get()
        self._run: ExportRun | None = None
        self._file = ""
        # Blender 4.3 has no hook after the file is written.
        self._sees_the_end = self._request is not None

    def abandon(self, cause: str) -> str:
        if self._run:
            self._run.close()
        return f"Could not export '{self._file}': {cause}"

    def pre_export_hook(self, _settings: Any) -> None:
        self._sees_the_end = True

    @hook
    def gather_asset_hook(self, _asset: Any, settings: Any) -> None:
        self._file, collection = destination(settings)
        layout = self._request.layout if self._request else panel.chosen_layout(collection)
        if layout is None:
            return
        cad = self._request.cad if self._request else CadRequest()
        stock = StockExport(settings)
        stock.go_first(self, SimpleNamespace(gather_node_mesh_hook=self._enter_node))
        keep_modifiers = self._request.keep_modifiers if self._request else panel.keeps_modifiers(collection)
        mesh_polygon = bool(self._request and self._request.mesh_polygon)
        self._run = ExportRun(stock, layout, cad, keep_modifiers, self._view, mesh_polygon)
        if self._request:
            self._request.run = self._run
        elif not bpy.app.background:
            # If the stock exporter fails by itself, no further hook is called.
            bpy.app.timers.register(self._run.close)
        self._run.begin()

    @hook
    def vtree_before_filter_hook(self, tree: Any, _settings: Any) -> None:
        if self._run:
            self._run.enter_scene(tree)

    @hook
    def gather_tree_filter_tag_hook(self, _tree: Any, _settings: Any) -> None:
        if self._run:
            self._run.filter_nodes()

    @hook
    def vtree_after_filter_hook(self, _tree: Any, _settings: Any) -> None:
        if self._run:
            self._run.start_nodes()

    @hook
    def _enter_node(self, choice: Any, source: bpy.types.ID | None, _settings: Any) -> None:
        if self._run:
            self._run.enter_node(choice, source)

    @hook
    def gather_node_hook(self, node: Any, source: bpy.types.ID | None, _settings: Any) -> None:
        if isinstance(source, bpy.types.Collection):
            _hide_panel_settings(node)
        if self._run:
            self._run.leave_node(node)

    @hook
    def gather_scene_hook(self, scene: Any, _source: Any, _settings: Any) -> None:
        _hide_panel_settings(scene)
        if self._run:
            self._run.leave_scene()

    @hook
    def gather_gltf_hook(
        self, _active_scene: int, scenes: list[Any], animations: list[Any], _settings: Any
    ) -> None:
        if self._run:
            self._run.end_gathering(scenes, animations, may_stage=self._sees_the_end)

    @hook
    def gather_gltf_extensions_hook(self, document: Any, _settings: Any) -> None:
        if self._run:
            self._run.assemble(document)
            if not self._sees_the_end:
                self._run.close()

    @hook
    def post_export_hook(self, _settings: Any) -> None:
        if self._run:
            self._run.commit()
            self._run.close()


def _hide_panel_settings(gltf_object: Any) -> None:
    """Blender 4 lists an add-on's settings among custom properties, which can be exported."""
    for name in panel.SETTING_NAMES:
        if name in (gltf_object.extras or ()):
            set_extra(gltf_object, name, None)
