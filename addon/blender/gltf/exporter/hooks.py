"""The hooks that the stock exporter calls. They do nothing unless topology was asked for."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import SimpleNamespace

import bpy

from ...checkpoint import ViewState
from .. import panel
from ..failure import hook
from ..stock.document import set_extra
from ..stock.exporter import StockExport, destination
from ..stock.protocols import (
    AssembledDocument,
    GatheredAnimation,
    GatheredNode,
    GatheredScene,
    GltfProperty,
    MeshChoice,
    Settings,
    VExportTree,
)
from .options import ExportOptions
from .run import ExportRun


@dataclass
class _Request:
    """The options that our own operator passes to the hooks, and the run that the hooks start for it."""

    options: ExportOptions
    # This reports a warning that comes after the exporter has shown its log.
    warn: Callable[[str], None] = print
    run: ExportRun | None = None


_request: ContextVar[_Request | None] = ContextVar("polykeep_export", default=None)


@contextmanager
def keeping_topology(options: ExportOptions, warn: Callable[[str], None] = print) -> Iterator[None]:
    """Makes the stock export inside the block keep topology, whatever its panel says."""
    request = _Request(options, warn)
    token = _request.set(request)
    try:
        yield
        if request.run:
            request.run.commit(warn)
    finally:
        _request.reset(token)
        if request.run:
            request.run.close()


class ExportHooks:
    """The exporter makes one of these for each export, and passes its settings last to every hook."""

    def __init__(self) -> None:
        # This is noted now, because the exporter leaves Edit Mode before it calls any hook that 4.3 has.
        self._view = ViewState()
        self._request = _request.get()
        self._run: ExportRun | None = None
        self._file = ""
        # Blender 4.3 has no hook after the file is written, so there only our own operator gets control back.
        self._runs_after_writing = self._request is not None

    def abandon(self, cause: str) -> str:
        """Puts the scene back as it was, and returns the message for the user."""
        if self._run:
            self._run.close()
        return f"Could not export '{self._file}': {cause}"

    def pre_export_hook(self, _settings: Settings) -> None:
        """Notes that `post_export_hook` will be called, because a release has both hooks or neither."""
        self._runs_after_writing = True

    @hook
    def gather_asset_hook(self, _asset: GltfProperty, settings: Settings) -> None:
        """Starts the run if topology was asked for. This is the first hook that every release calls."""
        self._file, collection = destination(settings)
        request = self._request or _panel_request(collection)
        if request is None:
            return
        stock = StockExport(settings)
        last = SimpleNamespace(gather_node_mesh_hook=self._enter_node, gather_gltf_hook=self._take_nodes)
        stock.order_hooks(first=self, last=last)
        self._run = ExportRun(stock, request.options, self._view)
        if self._request:
            self._request.run = self._run
        elif not bpy.app.background:
            # If the stock exporter fails by itself, no further hook is called.
            bpy.app.timers.register(self._run.close)
        self._run.begin()

    @hook
    def vtree_before_filter_hook(self, tree: VExportTree, _settings: Settings) -> None:
        if self._run:
            self._run.enter_scene(tree)

    @hook
    def gather_tree_filter_tag_hook(self, _tree: VExportTree, _settings: Settings) -> None:
        if self._run:
            self._run.filter_nodes()

    @hook
    def vtree_after_filter_hook(self, _tree: VExportTree, _settings: Settings) -> None:
        if self._run:
            self._run.start_nodes()

    @hook
    def _enter_node(self, choice: MeshChoice, source: bpy.types.ID | None, _settings: Settings) -> None:
        if self._run:
            self._run.enter_node(choice, source)

    @hook
    def gather_node_hook(self, node: GatheredNode, source: bpy.types.ID | None, _settings: Settings) -> None:
        if isinstance(source, bpy.types.Collection):
            _hide_panel_settings(node)
        if self._run:
            self._run.leave_node(node)

    @hook
    def gather_scene_hook(self, scene: GatheredScene, _source: bpy.types.Scene, _settings: Settings) -> None:
        _hide_panel_settings(scene)
        if self._run:
            self._run.leave_scene()

    @hook
    def gather_gltf_hook(
        self,
        _active_scene: int,
        scenes: list[GatheredScene],
        animations: list[GatheredAnimation],
        _settings: Settings,
    ) -> None:
        if self._run:
            self._run.end_gathering(scenes, animations, may_stage=self._runs_after_writing)

    @hook
    def _take_nodes(self, _active_scene: int, scenes: list[GatheredScene], *_others: object) -> None:
        if self._run:
            self._run.take_nodes(scenes)

    @hook
    def gather_gltf_extensions_hook(self, document: AssembledDocument, _settings: Settings) -> None:
        if self._run:
            self._run.assemble(document)
            if not self._runs_after_writing:
                self._run.close()

    @hook
    def post_export_hook(self, _settings: Settings) -> None:
        if self._run:
            self._run.commit(self._request.warn if self._request else print)
            self._run.close()


def _panel_request(collection_name: str) -> _Request | None:
    """Returns the options of the Keep Topology panel, or None if it is off."""
    options = panel.chosen_options(collection_name)
    return _Request(options) if options else None


def _hide_panel_settings(gltf_object: GltfProperty) -> None:
    """Removes the panel's settings from the extras. Blender 4 exports them as custom properties."""
    for name in panel.SETTING_NAMES:
        if name in (gltf_object.extras or ()):
            set_extra(gltf_object, name, None)
