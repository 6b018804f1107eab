"""One export with topology, step by step as the stock exporter reaches each hook."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import bpy

from ....formats.common.mesh_extras import EXTRAS_KEY
from ....formats.common.packed_states import packed
from ....formats.common.state_extras import write_object_state
from ....formats.gltf.bmesh_encoding import Layout
from ....formats.gltf.container import read_json
from ....formats.gltf.edits import add_checksums
from ....formats.gltf.format import GLTF
from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.scene_extras import NodeExtras, write_asset_extras, write_file_extras
from ....formats.gltf.storage import ViewBuffer, resolve_references
from ....formats.gltf.structure import check_structure
from ....scene.aspects import Aspect, Inventory
from ....scene.losses import Losses
from ....scene.records import Record
from ....scene.state import SceneState
from ....scene.summary import Summary
from ....storage.errors import UserError
from ....storage.json_tree import FormatError
from ....storage.staging import Staging
from ...access import active_scene, present
from ...checkpoint import ViewState
from ...objects.capture.scene import Capture
from ...objects.capture.unsupported_animation import warn_of_unused_actions
from ...progress import Progress
from ...reports import report_losses
from ..stock.document import Accessors, add_extension, set_extra
from ..stock.exporter import StockExport
from ..stock.node_carrier import NodeCarrier
from ..stock.packed_tiles import packed_tiles_on_disk
from ..stock.protocols import (
    AssembledDocument,
    GatheredAnimation,
    GatheredNode,
    GatheredScene,
    GltfProperty,
    MeshChoice,
    VExportTree,
)
from ..stock.repairs import add_missing_uvs, repair_texture_coordinates
from ..stock.tree import StockTree
from ..stock.views import ViewCarrier
from .cad import CadExport
from .helper_nodes import HelperNodes, add_unit_scale
from .hierarchy import Hierarchy
from .material_sources import MaterialSources
from .meshes import MeshExport
from .morphs import MorphRepair
from .nodes import NodeExport
from .options import ExportOptions
from .records import without_switched_off

# The share of the progress bar that gathering takes. Writing takes the rest.
_GATHERING_SHARE = 0.8


class ExportRun:
    """The state of one export. Its public methods are in the order in which the hooks call them."""

    def __init__(self, stock: StockExport, options: ExportOptions, view: ViewState) -> None:
        layout = options.layout
        keywords = {"export_topology_layout": layout, "export_keep_source": options.keep_source}
        switched_off = stock.switched_off()
        self._stock = stock
        self._layout = layout
        self._options = options
        self._view = view
        self._losses = Losses()
        for aspect, label in switched_off.items():
            self._losses.blame_option(aspect, label)
        kept = GLTF.keeps(keywords) - switched_off.keys()
        if Aspect.SOURCE in kept:  # Rigs and drivers depend on custom properties.
            kept |= {Aspect.CUSTOM_PROPERTIES}
        self._inventory = Inventory(kept, self._losses)
        self._summary = Summary(GLTF.summary(keywords))
        self._views = ViewBuffer()
        self._accessors = Accessors(self._views)
        self._cad = CadExport(options.cad, stock.y_up, self._accessors, self._losses)
        self._meshes = MeshExport(
            stock,
            layout,
            self._views,
            self._cad,
            self._summary,
            self._losses,
            self._accessors if options.mesh_polygon else None,
        )
        self._helpers = HelperNodes(
            stock.y_up, self._accessors if stock.makes_gpu_instances else None, self._losses
        )
        self._morphs = MorphRepair(self._helpers.infos, self._inventory.keeps_source, self._losses)
        # These two belong to the scene that is being gathered.
        self._capture: Capture | None = None
        self._scene_nodes: NodeExport | None = None
        # The state and the unit scale of each scene so far.
        self._scenes: list[tuple[SceneState, float]] = []
        self._progress = Progress()
        self._carrier: ViewCarrier | None = None
        self._node_carrier: NodeCarrier | None = None
        self._sources: MaterialSources | None = None
        self._document: AssembledDocument | None = None
        self._staging: Staging | None = None
        self._clean_up = ExitStack()
        for step in (self._progress.close, stock.close_log, view.restore, self._close_capture):
            self._clean_up.callback(step)

    @property
    def _nodes(self) -> NodeExport:
        """The nodes of the scene that is being gathered. The exporter enters a scene before its nodes."""
        return present(self._scene_nodes)

    def begin(self) -> None:
        """Refuses options that would keep no topology, and warns of those that may lose it."""
        stock = self._stock
        if self._layout is Layout.FANS and stock.reorders_triangles:
            raise UserError(
                "compression reorders triangles, so Fans Only would keep nothing; choose another layout"
            )
        if stock.uses_gltfpack:
            self._losses.add(GltfLoss.GLTF_GLTFPACK, stock.path.name)
        if stock.exports_materials:
            self._clean_up.enter_context(packed_tiles_on_disk())

    def _close_capture(self) -> None:
        if self._capture:
            self._capture.close()

    def enter_scene(self, stock_tree: VExportTree) -> None:
        """Captures the active scene, and fills the exporter's tree from the capture."""
        self._close_capture()
        scene = active_scene()
        tree = StockTree(stock_tree)
        limit = partial(without_switched_off, stock=self._stock, losses=self._losses)
        options = replace(
            self._stock.capture_options(),
            keep_modifiers=self._options.keep_modifiers,
            keep_source=self._options.keep_source,
            bake_materials=self._options.bake_materials,
            bake_size=self._options.bake_size,
            limit_mesh=limit,
            is_active_scene=scene == self._view.scene,
            current_frame=self._view.frame if scene == self._view.scene else None,
        )
        top = options.collection or scene.collection
        capture = self._capture = Capture(options, self._inventory)
        capture.read(tree.clear(list(top.all_objects)))
        self._meshes.enter_scene(capture)
        hierarchy = Hierarchy(tree, capture.occurrences, top)
        self._scene_nodes = NodeExport(
            self._stock, hierarchy, capture.scratch, self._meshes, self._cad, self._helpers, self._losses
        )
        # The stock add-on carries the scene's own properties, and lets the user refuse them on import.
        record = capture.state.record if self._inventory.keeps_source else Record()
        self._scenes.append((replace(capture.state, record=record), scene.unit_settings.scale_length))

    def filter_nodes(self) -> None:
        self._nodes.tree.tag_kept_nodes()

    def start_nodes(self) -> None:
        centre = self._nodes.hierarchy.find_centre()
        state, _ = self._scenes[-1]
        state.origin = centre.tolist() if centre.any() else None
        self._progress.expect(self._nodes.tree.expect_gathering(), until=_GATHERING_SHARE)

    def enter_node(self, choice: MeshChoice, source: bpy.types.ID | None) -> None:
        self._nodes.enter(choice, source)

    def leave_node(self, gltf_node: GatheredNode) -> None:
        self._progress.advance()
        self._nodes.leave(gltf_node)

    def leave_scene(self) -> None:
        """Finishes the scene's meshes, nodes and materials, before the exporter samples its animations."""
        self._meshes.finish_batch()
        self._nodes.finish()
        self._meshes.link_materials(present(self._capture))

    def end_gathering(
        self, scenes: list[GatheredScene], animations: list[GatheredAnimation], may_stage: bool
    ) -> None:
        """Adds the helper nodes, and hands our materials and buffer views to the exporter.

        With `may_stage`, the files go to a staging folder, from which `commit` must then move them.
        """
        self._close_capture()
        self._morphs.repair(animations)
        options = self._stock.capture_options()
        if options.is_whole_scene and options.collection is None:
            warn_of_unused_actions({animation.name or "" for animation in animations}, self._inventory)
        self._helpers.add_to(scenes, animations)
        nodes = (info.node for info in self._helpers.infos.values())
        gltf_meshes = list(dict.fromkeys(node.mesh for node in nodes if node.mesh is not None))
        if self._stock.exports_uvs and not self._stock.reorders_triangles:
            add_missing_uvs(gltf_meshes)
        if scenes and self._inventory.keeps_source:
            gathered = [info.node for info in self._helpers.infos.values()]
            self._sources = MaterialSources(self._stock, gathered, [state for state, _ in self._scenes])
            self._sources.store_images(self._accessors)
        if scenes:
            self._stock.materials.hand_over(scenes[0])
            appends = may_stage and self._stock.can_append_to_glb()
            self._carrier = ViewCarrier(scenes[0], self._views, appends)
            if appends:
                self._carrier.take_accessors(gltf_meshes)
        if may_stage:
            self._staging = self._stock.start_staging()
            self._clean_up.callback(self._staging.discard)
            self._clean_up.callback(self._stock.restore_paths)

    def take_nodes(self, scenes: list[GatheredScene]) -> None:
        """Keeps the nodes of a large scene from the exporter, once every other add-on has seen them."""
        self._node_carrier = NodeCarrier(scenes)

    def assemble(self, document: AssembledDocument) -> None:
        """Adds our extensions and extras to the document, and reports to the user.

        They are added this late because the stock Draco encoder fails on lines and points with extensions.
        """
        self._document = document
        present(self._node_carrier).resolve(document)
        self._stock.materials.resolve()
        repair_texture_coordinates(document)
        if self._sources:
            self._sources.store_looks(document, self._meshes.material_links)
        if self._carrier:
            self._carrier.resolve(document)
        self._accessors.add_to(document)
        for item, name, content in (
            self._meshes.extensions + self._morphs.extensions + self._helpers.extensions
        ):
            add_extension(document, item, name, content)
        for primitive, content in self._meshes.extras:
            set_extra(primitive, EXTRAS_KEY, resolve_references(content))
        self._cad.assemble(document)
        self._finish_nodes(document)
        self._write_file_extras(document)
        report_losses(self._losses, self._stock.report)
        self._stock.inform(self._summary.line("Exported", self._losses))

    def _finish_nodes(self, document: AssembledDocument) -> None:
        """Adds a node for each scene's unit scale, and writes the extras of all nodes."""
        nodes: list[tuple[GltfProperty, NodeExtras]] = [
            (info.node, info.extras) for info in self._helpers.infos.values()
        ]
        for scene, (_, scale) in zip(document.scenes, self._scenes, strict=True):
            if scale != 1 and scene.nodes:
                nodes.append((add_unit_scale(document, scene, scale), NodeExtras(unit_scale=scale)))
        if self._layout is Layout.FANS:
            return
        packs = self._stock.is_binary and self._inventory.keeps_source
        for node, extras in nodes:
            extras.empty_mesh = resolve_references(extras.empty_mesh)
            written = write_object_state(extras)
            set_extra(node, EXTRAS_KEY, packed(written) if packs else written)

    def _write_file_extras(self, document: AssembledDocument) -> None:
        """Writes what belongs to the whole file. Fans Only has such extras only if the file is Z-up."""
        only_fans = self._layout is Layout.FANS
        if only_fans and self._stock.y_up:
            return
        states = [] if only_fans else [state for state, _ in self._scenes]
        checksums = () if only_fans else self._meshes.fan_checksums
        links = [] if only_fans else self._meshes.material_links
        set_extra(document.asset, EXTRAS_KEY, write_asset_extras(self._stock.y_up))
        extras = write_file_extras(self._stock.y_up, states, links, checksums)
        set_extra(document, EXTRAS_KEY, packed(extras) if self._stock.is_binary else extras)

    def commit(self, warn: Callable[[str], None]) -> None:
        """Checks and completes the staged file, and moves it into place. A second call does nothing.

        The exporter has shown its log by now, so a warning goes to `warn`.
        """
        staging, self._staging = self._staging, None
        if not staging:
            return
        written = staging.path_for(self._stock.path)
        if self._carrier:
            self._carrier.complete(written)
        try:
            if self._inventory.keeps_source:
                add_checksums(written, self._node_extras())
            else:
                check_structure(read_json(written))
        except FormatError as error:
            losses = Losses()
            losses.add(GltfLoss.GLTF_UNREADABLE, self._stock.path.name, error)
            report_losses(losses, lambda _level, line: warn(line))
        staging.commit()

    def _node_extras(self) -> dict[int, NodeExtras]:
        """Returns the extras by the final indices of their nodes, which another add-on may have changed."""
        infos, nodes = self._helpers.infos, present(self._document).nodes
        return {index: infos[id(node)].extras for index, node in enumerate(nodes) if id(node) in infos}

    def close(self) -> None:
        """Puts the scene back as it was. A second call does nothing."""
        self._clean_up.close()
