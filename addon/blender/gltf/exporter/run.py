"""One export with topology, step by step as the stock exporter reaches each hook."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import bpy

from ....formats.common.mesh_extras import EXTRAS_KEY
from ....formats.gltf.bmesh_encoding import Layout
from ....formats.gltf.container import read_json
from ....formats.gltf.format import GLTF
from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.record import MaterialLink
from ....formats.gltf.scene_extras import NodeExtras, write_asset
from ....formats.gltf.storage import ViewBuffer, resolved
from ....formats.gltf.structure import check_structure
from ....scene.aspects import Inventory
from ....scene.losses import Losses
from ....scene.state import Details, SceneState
from ....scene.summary import Summary
from ....scene.transforms import split_transform
from ....storage.errors import UserError
from ....storage.json_tree import FormatError
from ....storage.records import write_record
from ....storage.staging import Staging
from ...access import present
from ...checkpoint import ViewState
from ...objects.capture.occurrences import Occurrence, Role
from ...objects.capture.scene import Capture
from ...objects.geometry import has_geometry
from ...progress import Progress
from ...reports import report_losses
from ..stock.document import Accessors, add_extension, set_extra, set_transform
from ..stock.exporter import StockExport
from ..stock.gathered import is_skinned
from ..stock.tree import StockTree
from ..stock.views import ViewCarrier
from .cad import CadExport, CadRequest
from .helper_nodes import Gathered, HelperNodes, add_unit_scale
from .hierarchy import Hierarchy
from .meshes import MeshExport
from .records import without_unwanted


class ExportRun:
    def __init__(
        self,
        stock: StockExport,
        layout: Layout,
        cad: CadRequest,
        keep_modifiers: bool,
        view: ViewState,
        mesh_polygon: bool,
    ) -> None:
        options, switched_off = {"export_topology_layout": layout}, stock.switched_off()
        self._stock = stock
        self._layout = layout
        self._keeps_modifiers = keep_modifiers
        self._material_links: dict[bpy.types.Material, MaterialLink | None] = {}
        self._losses = Losses()
        for aspect, label in switched_off.items():
            self._losses.blame_option(aspect, label)
        self._inventory = Inventory(GLTF.keeps(options) - switched_off.keys(), self._losses)
        self._summary = Summary(GLTF.summary(options))
        self._views = ViewBuffer()
        self._accessors = Accessors(self._views)
        self._cad = CadExport(cad, stock.y_up, self._accessors, self._losses)
        self._meshes = MeshExport(
            stock,
            layout,
            self._views,
            self._cad,
            self._summary,
            self._losses,
            self._accessors if mesh_polygon else None,
        )
        self._helpers = HelperNodes(
            stock.y_up, self._accessors if stock.makes_gpu_instances else None, self._losses
        )
        # Of the scene that is being gathered.
        self._capture: Capture | None = None
        self._hierarchy: Hierarchy | None = None
        self._vetoed: set[str] = set()
        # Each scene's state and unit scale.
        self._scenes: list[tuple[SceneState, float]] = []
        self._progress = Progress()
        self._carrier: ViewCarrier | None = None
        self._staging: Staging | None = None
        self._clean_up = ExitStack()
        for step in (self._progress.close, stock.close_log, view.restore, self._close_capture):
            self._clean_up.callback(step)

    def begin(self) -> None:
        stock = self._stock
        if self._layout is Layout.FANS and stock.reorders_triangles:
            raise UserError(
                "compression reorders triangles, so Fans Only would keep nothing; choose another layout"
            )
        if stock.uses_gltfpack:
            self._losses.add(GltfLoss.GLTF_GLTFPACK, stock.path.name)

    def _close_capture(self) -> None:
        if self._capture:
            self._capture.close()

    def enter_scene(self, stock_tree: Any) -> None:
        self._close_capture()
        scene, tree, options = bpy.context.scene, StockTree(stock_tree), self._stock.capture_options()
        limit = partial(without_unwanted, stock=self._stock, losses=self._losses)
        options = replace(options, keep_modifiers=self._keeps_modifiers, limit_mesh=limit)
        top = options.collection or scene.collection
        capture = self._capture = Capture(options, self._inventory)
        capture.read(tree.clear(list(top.all_objects)))
        self._meshes.enter_scene(capture)
        self._hierarchy = Hierarchy(tree, capture.occurrences, top)
        # The stock add-on carries the scene's own properties, and lets the user refuse them on import.
        self._scenes.append((replace(capture.state, details=Details()), scene.unit_settings.scale_length))

    def filter_nodes(self) -> None:
        self._hierarchy.tree.keep_all()

    def start_nodes(self) -> None:
        self._progress.expect(self._hierarchy.tree.expect_gathering(), until=0.8)  # Writing takes the rest.

    def enter_node(self, choice: Any, source: bpy.types.ID | None) -> None:
        """`choice` says whether the exporter gathers the mesh itself. Another add-on may have said no."""
        node = self._hierarchy.tree.enter(source)
        if not choice.export_mesh:
            self._vetoed.add(node.uuid)
        elif source is None or (isinstance(source, bpy.types.Object) and has_geometry(source)):
            choice.export_mesh = False

    def leave_node(self, gltf_node: Any) -> None:
        self._progress.advance()
        node = self._hierarchy.tree.leave()
        frame, steps = self._hierarchy.frames[node.uuid], split_transform(self._hierarchy.local_matrix(node))
        own = Gathered(gltf_node, steps, NodeExtras(is_helper=frame.occurrence is not None), is_empty=True)
        self._helpers.gathered[id(gltf_node)] = own
        if frame.occurrence and frame.is_object:
            self._add_object(own, node, frame.occurrence)
        elif frame.occurrence:
            gltf_node.extras = None
        if gltf_node.skin is not None:
            gltf_node.translation = gltf_node.rotation = gltf_node.scale = None
        elif len(steps) == 1:
            set_transform(gltf_node, steps[0], self._stock.y_up)

    def _add_object(self, own: Gathered, node: Any, occurrence: Occurrence) -> None:
        gltf_node, obj, geometry = own.node, occurrence.obj, occurrence.geometry
        own.extras, own.is_empty = NodeExtras(**vars(occurrence.state)), obj.type == "EMPTY"
        if obj.type == "LIGHT" and occurrence.role is not Role.GENERATED and not gltf_node.extensions:
            self._losses.add(GltfLoss.GLTF_NO_LIGHT, obj.name)
        if geometry is None or node.uuid in self._vetoed:
            if has_geometry(obj) and not occurrence.state.cage:
                self._losses.add(GltfLoss.GLTF_NO_GEOMETRY, obj.name)
            return
        own.extras.object_slots = list(occurrence.object_materials)
        if occurrence.is_drawn and geometry.mesh.vertices:
            gltf_node.mesh = self._meshes.gather(occurrence, node.uuid, self._capture.scratch)
        has_skin = gltf_node.mesh is not None and is_skinned(gltf_node.mesh)
        gltf_node.skin = node.skin = self._stock.gather_skin(node.armature) if has_skin else None
        node.armature = (
            node.armature if has_skin else None
        )  # An armature that no mesh uses gets a skin anyway.
        if gltf_node.mesh is not None:
            own.may_be_instanced = not self._cad.add_node(gltf_node)
            return
        own.extras.empty_mesh = self._meshes.undrawn(occurrence, self._capture.scratch)
        if own.extras.empty_mesh is None:
            self._losses.add(GltfLoss.GLTF_NO_GEOMETRY, obj.name)

    def leave_scene(self) -> None:
        self._meshes.finish_batch()
        for occurrence, node in self._hierarchy.nodes.items():
            # The exporter has set the transform of a bone's child anew.
            own = self._helpers.gathered.get(id(node.node)) if occurrence.bone else None
            if own and own.node.skin is not None:
                own.node.translation = own.node.rotation = own.node.scale = None
            elif own and len(own.steps) == 1:
                set_transform(own.node, own.steps[0], self._stock.y_up)
        self._hierarchy.freeze_instances()
        self._material_links |= self._meshes.link_materials(present(self._capture))

    def end_gathering(self, scenes: list[Any], animations: list[Any], may_stage: bool) -> None:
        self._close_capture()
        self._helpers.add_to(scenes, animations)
        if scenes:
            self._stock.materials.hand_over(scenes[0])
            appends = may_stage and self._stock.is_alone_with_glb()
            self._carrier = ViewCarrier(scenes[0], self._views, appends)
            if appends:
                nodes = (each.node for each in self._helpers.gathered.values())
                self._carrier.take_accessors(node.mesh for node in nodes if node.mesh is not None)
        if may_stage:
            self._staging = self._stock.write_aside()
            self._clean_up.callback(self._staging.discard)
            self._clean_up.callback(self._stock.restore_paths)

    def assemble(self, document: Any) -> None:
        """Runs last, because the stock Draco encoder fails on lines and points that have extensions."""
        self._stock.materials.resolve()
        if self._carrier:
            self._carrier.resolve(document)
        self._accessors.add_to(document)
        for item, name, content in self._meshes.extensions + self._helpers.extensions:
            add_extension(document, item, name, content)
        for primitive, content in self._meshes.extras:
            set_extra(primitive, EXTRAS_KEY, resolved(content))
        self._cad.assemble(document)
        extras = [(each.node, each.extras) for each in self._helpers.gathered.values()]
        for scene, (_, scale) in zip(document.scenes, self._scenes, strict=True):
            if scale != 1 and scene.nodes:
                extras.append((add_unit_scale(document, scene, scale), NodeExtras(unit_scale=scale)))
        has_extras = self._layout is not Layout.FANS
        for node, record in extras if has_extras else ():
            record.empty_mesh = resolved(record.empty_mesh)
            set_extra(node, EXTRAS_KEY, write_record(record))
        if has_extras or not self._stock.y_up:
            states = [state for state, _ in self._scenes if has_extras]
            set_extra(
                document.asset,
                EXTRAS_KEY,
                write_asset(
                    self._stock.y_up,
                    states,
                    list(filter(None, self._material_links.values())),
                    self._meshes.fan_checksums if has_extras else (),
                ),
            )
        report_losses(self._losses, self._stock.warn)
        self._stock.inform(self._summary.line("Exported", self._losses))

    def commit(self) -> None:
        staging, self._staging = self._staging, None
        if not staging:
            return
        written = staging.path_for(self._stock.path)
        try:
            check_structure(read_json(written))
        except FormatError as error:
            raise UserError(f"the file would be one that cannot be imported: {error}") from None
        if self._carrier:
            self._carrier.complete(written)
        staging.commit()

    def close(self) -> None:
        """Put the scene back as it was. Safe to call again."""
        self._clean_up.close()
