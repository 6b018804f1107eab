"""One import of a file with topology, step by step as the stock importer reaches each hook."""

import math
from dataclasses import replace
from functools import partial

import bpy

from ....formats.common.damaged_sources import SourceLoss, read_around_damage
from ....formats.common.mesh_extras import EXTRAS_KEY
from ....formats.gltf.brep.mesh_reader import CadOptions
from ....formats.gltf.brep.parts import part_names
from ....formats.gltf.edits import mark_edited_nodes
from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.options import Rebuild
from ....formats.gltf.reader import MeshReader, read_options
from ....formats.gltf.scene_extras import lacks_states, read_material_links, read_scene_states
from ....formats.gltf.topology import has_whole_mesh
from ....scene.losses import Losses
from ....scene.state import SceneState
from ....scene.summary import Summary
from ....storage.json_tree import FormatError, JsonNode
from ...cad.delaunay import triangulate
from ...cad.empties import fit_empties
from ...mesh.tessellation import tessellate
from ...objects.apply.imported import ApplyOptions
from ...objects.apply.scene import SceneApply
from ...progress import Progress
from ...reports import report_losses
from ..stock.importer import StockImport
from ..stock.protocols import GltfMesh, VNode
from .materials import MaterialLinker
from .meshes import MeshImport
from .objects import ImportedObjects
from .units import has_lengths, take_scene_units, take_unit_scale

_CAD_OPTIONS = ("keep_triangles", "retessellate", "tolerance")


class ImportRun:
    """The state of one file's import. Its public methods are in the order in which the hooks call them."""

    def __init__(self, stock: StockImport, root: JsonNode, losses: Losses) -> None:
        self._stock = stock
        self._losses = losses
        self._summary = Summary()
        self.progress = Progress()
        cad_settings = stock.settings if stock.declares_cad else {}
        options = read_options(root)
        self._y_up = options.y_up and cad_settings.get("cad_up_axis") != "Z"
        self._scale = cad_settings.get("cad_scale", 1)
        chosen = {name: cad_settings[f"cad_{name}"] for name in _CAD_OPTIONS if f"cad_{name}" in cad_settings}
        options = replace(options, y_up=self._y_up, merge_vertices=stock.merges_vertices)
        options = replace(
            options, merge_material_slots=stock.settings.get("import_merge_material_slots", True)
        )
        if stock.rebuilds_polygons:
            options = replace(options, rebuild=Rebuild(tessellate, stock.unpack_draco))
        self._reader = MeshReader(
            root, stock.buffers, options, CadOptions(triangulate, **chosen), self._losses
        )
        self._part_names = part_names(root, stock.path.stem) if stock.declares_cad else {}
        self._materials = MaterialLinker(stock, self._losses)
        self._states = self._read_states(root)
        # The stored vertex groups of these meshes are out of date, so the importer builds them by itself.
        self._reweighted = mark_edited_nodes(root, stock.buffers, self._reader.node_extras)
        self._main_scene = root["scene"].index(default=0)
        self._meshes = MeshImport(stock, self._reader, self._materials, self._summary, self._losses)
        self._objects = ImportedObjects(stock, self._reader.node_extras, self._losses)
        # Where modifiers need their meshes at the size that they had, the root objects are scaled instead.
        self._root_scale = 1.0
        self._applies: list[SceneApply] = []
        # The skin of the glTF node whose object is being made.
        self._skin: int | None = None
        self._restores_source = ApplyOptions.from_keywords(stock.settings).restore_source

    def _read_states(self, root: JsonNode) -> dict[int, SceneState]:
        """Returns the state of each scene by its index. If that is damaged, the meshes still return."""
        if self._reader.is_from_polykeep and lacks_states(root):
            self._losses.add(GltfLoss.GLTF_REMOVED_EXTRAS, self._stock.path.name)
        try:
            self._materials.table_links = read_material_links(root)
            read = partial(read_scene_states, root, self._reader.node_extras)
            report = partial(self._losses.add, SourceLoss.DAMAGED_SOURCE, self._stock.path.name)
            states = read_around_damage(read, root["extras"], report)
            self._materials.read_sources(root, states)
            return dict(enumerate(states))
        except FormatError as error:
            self._losses.add(GltfLoss.GLTF_DAMAGED_EXTRAS, self._stock.path.name, error)
            return {}

    def begin(self) -> None:
        """Edits the parsed file, so that the importer makes the objects that we need."""
        self._prepare_source()
        self._prepare_meshes()
        self._prepare_nodes()
        self._stock.choose_scene()
        self._choose_scale()
        self._stock.remove_last_nodes(self._reader.extra_solid_nodes)
        self.progress.expect(len(self._stock.nodes))

    def _prepare_source(self) -> None:
        """Keeps the importer from doing to rigs what their source would have to undo."""
        nodes = self._reader.node_extras.values()
        if self._restores_source and any(extras.record.source is not None for extras in nodes):
            self._stock.settings["disable_bone_shape"] = True

    def _prepare_meshes(self) -> None:
        """Makes sure that the importer makes a Blender mesh for each mesh that our reader has."""
        stock, reader = self._stock, self._reader
        stock.fill_empty_meshes()
        for mesh in reader.meshes[len(stock.meshes) :]:
            stock.add_mesh(mesh["name"].value)
        for index, mesh in enumerate(reader.meshes):
            if stock.makes_point_cloud(index) and has_whole_mesh(mesh):
                stock.keep_as_mesh(index)
                self._losses.add(GltfLoss.GLTF_POINTS_AS_MESH, mesh["name"].text(mesh.path))

    def _prepare_nodes(self) -> None:
        """Gives each node its mesh and its name, and keeps our extras from becoming custom properties."""
        for index, node in enumerate(self._stock.nodes):
            node.mesh = self._reader.node_meshes.get(index)
            node.name = self._part_names.get(index, node.name)
            if isinstance(node.extras, dict) and self._reader.is_from_polykeep:
                node.extras = {key: value for key, value in node.extras.items() if key != EXTRAS_KEY}

    def _choose_scale(self) -> None:
        """Works out the scale from the file's units to the scene's, and whether meshes or objects take it."""
        stock, node_extras = self._stock, self._reader.node_extras
        take_scene_units(stock, self._states.get(self._main_scene))
        self._scale *= take_unit_scale(stock, node_extras)
        stock.unit_scale *= self._scale
        if math.isclose(stock.unit_scale, 1):
            stock.unit_scale = 1
        if any(map(has_lengths, node_extras.values())):
            self._root_scale = stock.unit_scale
            stock.unit_scale = 1

    def enter_scene(self) -> None:
        """Sets the importer's axes and scale, just before it builds its tree."""
        if not self._y_up or self._scale != 1 or self._root_scale != 1:
            self._stock.set_space(self._y_up)
        self._stock.hide_morph_animations()

    def enter_node(self, vnode: VNode) -> None:
        self.progress.advance()
        node = self._stock.mesh_node(vnode)
        self._skin = node.skin if node else None
        extras = self._objects.extras_of(vnode)
        has_source = extras.record.source is not None and not extras.is_edited
        self._meshes.keeps_rest_pose = self._restores_source and has_source
        self._objects.correct_bone_length(vnode)
        self._objects.skip_repeats(vnode)

    def read_mesh(self, gltf_mesh: GltfMesh) -> None:
        if self._stock.mesh_index(gltf_mesh) in self._reweighted:
            cause = "its skin weights were changed after it was written"
            self._losses.add(GltfLoss.GLTF_DAMAGED_TOPOLOGY, gltf_mesh.name or self._stock.path.name, cause)
        else:
            self._meshes.read(gltf_mesh, self._skin)

    def build_mesh(self, gltf_mesh: GltfMesh, mesh: bpy.types.Mesh) -> None:
        self._meshes.build(gltf_mesh, mesh, self._skin)

    def finish_object(self, vnode: VNode, obj: bpy.types.Object) -> None:
        self._objects.add(vnode, obj)
        self._meshes.finish_object(obj, self._objects.extras_of(vnode))

    def leave_nodes(self) -> None:
        """Removes the helper nodes and arranges each scene's objects, before the animations are made."""
        stock = self._stock
        stock.reveal_morph_animations()
        objects_by_scene = self._objects.by_scene()
        removed = self._objects.dissolve_helpers()
        options = replace(
            ApplyOptions.from_keywords(stock.settings), scale=stock.unit_scale, root_scale=self._root_scale
        )
        for number, objects in enumerate(objects_by_scene):
            kept = [imported for imported in objects if imported not in removed]
            own_options = options if number == self._main_scene else replace(options, restore_scene=False)
            apply = SceneApply(kept, self._states.get(number), own_options, self._losses)
            self._applies.append(apply)
            apply.arrange()

    def finish(self) -> None:
        """Ends the import.

        This comes after the animations are made, which expect each glTF mesh to have its own shape keys.
        """
        self._meshes.merge_copies()
        self._stock.when_done(self._apply_and_report)

    def _apply_and_report(self) -> None:
        """Gives the objects the rest of their states, and reports to the user."""
        remaining = {imported for apply in self._applies for imported in apply.finish(self._materials)}
        self._objects.update_importer(remaining)
        if self._part_names:
            fit_empties(imported.obj for imported in remaining)
        report_losses(self._losses, self._stock.report, self._stock.path.name)
        verb = "Restored"
        if inferred := self._meshes.inferred_polygons:
            noun = "polygon" if inferred == 1 else "polygons"
            verb = f"Inferred {inferred:,} {noun} and restored"
        is_checked = all(apply.is_checked for apply in self._applies)
        self._stock.inform(self._summary.line(verb, self._losses, is_checked))
        self.progress.close()
