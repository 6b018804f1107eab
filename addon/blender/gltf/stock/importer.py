"""The adapter for the stock importer's state and for the glTF objects that it has parsed."""

from collections.abc import Callable
from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix, Quaternion, Vector

from ....formats.common.space import file_to_blender_rotation
from ....formats.gltf.names import CAD_EXTENSIONS, TOPOLOGY_EXTENSIONS
from ....formats.gltf.primitives import POINTS
from ....formats.gltf.scene_extras import is_from_polykeep
from ....mesh.arrays import Array
from ....scene.losses import Level
from ....storage.json_tree import JsonNode
from ...access import active_scene, present
from ...objects.placement import to_array
from . import private
from .faults import stock_faults
from .import_buffers import ImportBuffers
from .import_materials import ImportMaterials
from .primitives import blank_primitive
from .protocols import GltfMesh, GltfNode, GltfScene, Importer, VNode, VNodeKey

# For each joint of a skin, its name in the file and the name that its bone was given.
JointNames = list[tuple[str | None, str]]


def has_topology(gltf: Importer) -> bool:
    """Tells whether a file has topology or CAD data of any kind.

    This is all that we ask of a plain file that the stock operator imports.
    """
    is_declared = not (TOPOLOGY_EXTENSIONS | CAD_EXTENSIONS).isdisjoint(gltf.data.extensions_used or ())
    marks = {"extras": gltf.data.extras, "asset": {"extras": gltf.data.asset.extras}}
    return is_declared or is_from_polykeep(JsonNode(marks, ""))


class StockImport:
    """One file in the stock importer."""

    @private.members()
    def __init__(self, gltf: Importer) -> None:
        self._gltf = gltf
        self.path = Path(gltf.filename)
        self.declares_cad = not CAD_EXTENSIONS.isdisjoint(gltf.data.extensions_used or ())
        self.settings = gltf.import_settings
        self.nodes = gltf.data.nodes or []
        # The importer must see the meshes that we add, even if the file has none.
        self.meshes = gltf.data.meshes = gltf.data.meshes or []
        self.animations = gltf.data.animations or []
        self.materials = ImportMaterials(gltf)
        self.buffers = ImportBuffers(gltf)
        self.shading: str = self.settings["import_shading"]
        self.merges_vertices: bool = self.settings["merge_vertices"]
        self.rebuilds_polygons: bool = self.settings.get("rebuild_polygons", False)
        self.unit_scale: float = 1 / active_scene().unit_settings.scale_length
        self._hidden_animations: list[tuple[GltfNode, dict[int, list[int]]]] = []
        self._mesh_indices = {id(mesh): index for index, mesh in enumerate(self.meshes)}

    @property
    def scenes(self) -> list[GltfScene]:
        """The file's scenes, of which there is at least one after `choose_scene`."""
        return present(self._gltf.data.scenes)

    @property
    def vnodes(self) -> dict[VNodeKey, VNode]:
        """The importer's tree. Its own nodes have keys such as "3.skinned", or "3.0" for an instance."""
        return self._gltf.vnodes

    def report(self, level: Level, message: str) -> None:
        if level is Level.WARNING:
            self._gltf.log.warning(message, popup=True)
        else:
            self.inform(message)

    def inform(self, message: str) -> None:
        self._gltf.log.info(message, popup=True)

    def close_log(self) -> None:
        self._gltf.log.flush()

    def when_done(self, step: Callable[[], None]) -> None:
        """Runs a step after the importer has finished, or at once under the stock operator.

        The importer ends by selecting its objects, which it cannot do once a step has excluded them.
        """
        if hasattr(self._gltf, "last_steps"):
            self._gltf.last_steps.append(step)
        else:
            step()

    @stock_faults()
    def unpack_draco(self, mesh: int) -> None:
        """Decodes a mesh's Draco data into its accessors, earlier than the importer would."""
        for primitive in self.meshes[mesh].primitives:
            if "KHR_draco_mesh_compression" in (primitive.extensions or ()):
                private.decode_draco(self._gltf, primitive)

    def mesh_index(self, gltf_mesh: GltfMesh) -> int:
        return self._mesh_indices[id(gltf_mesh)]

    def add_mesh(self, name: str | None) -> None:
        """Adds a mesh with nothing to draw, for a node that is to become a mesh object."""
        primitives = [blank_primitive(None)]
        mesh = private.Mesh(extensions=None, extras=None, name=name, primitives=primitives, weights=None)
        self._mesh_indices[id(mesh)] = len(self.meshes)
        self.meshes.append(mesh)

    def fill_empty_meshes(self) -> None:
        """Gives a blank primitive to each mesh that has none, because the importer would fail on it."""
        for mesh in self.meshes:
            mesh.primitives = mesh.primitives or [blank_primitive(None)]

    def makes_point_cloud(self, mesh: int) -> bool:
        """Tells whether the importer would make a mesh a point cloud, for which it calls no mesh hook."""
        is_wanted = self.settings.get("import_point_as_pointcloud", False)
        return is_wanted and all(primitive.mode == POINTS for primitive in self.meshes[mesh].primitives)

    def keep_as_mesh(self, mesh: int) -> None:
        """Keeps a mesh of points from becoming a point cloud, by adding a primitive of another mode."""
        self.meshes[mesh].primitives.append(blank_primitive(None))

    def remove_last_nodes(self, unwanted: set[int]) -> None:
        """Removes the unwanted nodes that are at the end of the list, so that no other node is renumbered."""
        if not unwanted:
            return
        while len(self.nodes) - 1 in unwanted:
            self.nodes.pop()
        for node in self.nodes:
            node.children = [child for child in node.children or () if child < len(self.nodes)]

    def choose_scene(self) -> None:
        """Makes sure that the file has a default scene.

        Without one, the importer skips the hook that comes before it reads the nodes.
        """
        data = self._gltf.data
        if not data.scenes:
            children = {child for node in self.nodes for child in node.children or ()}
            roots = [index for index in range(len(self.nodes)) if index not in children]
            data.scenes = [private.Scene.from_dict({"nodes": roots})]
        data.scene = data.scene or 0

    def set_space(self, y_up: bool) -> None:
        """Replaces the importer's conversions by ones that apply `unit_scale` and turn no Z-up file."""
        gltf, scale = self._gltf, self.unit_scale
        turn = file_to_blender_rotation(y_up)
        rotation = Matrix(turn.tolist())
        axis_order = np.abs(turn).argmax(axis=1).tolist()
        to_scene = (rotation * scale).to_4x4()
        gltf.loc_gltf_to_blender = lambda location: rotation @ Vector(location) * scale
        gltf.quaternion_gltf_to_blender = lambda xyzw: Quaternion((xyzw[3], *turn @ xyzw[:3]))
        gltf.scale_gltf_to_blender = lambda sizes: Vector([sizes[axis] for axis in axis_order])
        gltf.matrix_gltf_to_blender = lambda values: (
            to_scene @ Matrix([values[row::4] for row in range(4)]) @ to_scene.inverted()
        )
        gltf.locs_batch_gltf_to_blender = lambda points: np.copyto(points, points @ turn.T * scale)
        gltf.normals_batch_gltf_to_blender = lambda normals: np.copyto(normals, normals @ turn.T)
        if not y_up:
            gltf.camera_correction = None

    def hide_morph_animations(self) -> None:
        """Hides from the importer the animations of skinned nodes that animate only morph weights.

        The importer splits an animated, skinned node into an empty and a mesh of another name, which is
        needless for these nodes.
        """
        if not self.animations:
            return
        for node in self.nodes:
            paths = {
                self.animations[animation].channels[channel].target.path
                for animation, channels in node.animations.items()
                for channel in channels
            }
            if node.skin is not None and paths == {"weights"}:
                self._hidden_animations.append((node, node.animations))
                node.animations = {}

    def reveal_morph_animations(self) -> None:
        """Undoes `hide_morph_animations`."""
        for node, animations in self._hidden_animations:
            node.animations = animations

    def joint_names(self, skin: int | None) -> JointNames:
        if skin is None:
            return []
        joints = present(self._gltf.data.skins)[skin].joints
        return [(self.nodes[joint].name, self.vnodes[joint].blender_bone_name) for joint in joints]

    @stock_faults()
    def bind_matrices(self, skin: int) -> Array:
        """Returns, for each joint, the matrix from the file's space to the imported armature's rest pose."""
        gltf = self._gltf
        gltf_skin = present(gltf.data.skins)[skin]
        matrices = np.array([gltf.vnodes[joint].bind_arma_mat for joint in gltf_skin.joints], np.float64)
        if gltf_skin.inverse_bind_matrices is None:
            return matrices
        stored = private.ImportData.decode_accessor(gltf, gltf_skin.inverse_bind_matrices)
        inverse_binds = [gltf.matrix_gltf_to_blender(values) for values in stored[: len(matrices)].tolist()]
        return matrices @ np.array(inverse_binds, np.float64)

    def bone_stretch(self, armature: bpy.types.Object) -> float:
        """Returns the factor by which the importer divides the lengths of this armature's bones."""
        is_divided = self.settings["bone_heuristic"] == "BLENDER"
        return max(armature.scale[:]) if is_divided else 1.0

    def plain_mesh_matrix(self, index: int) -> Array | None:
        """Returns the transform that a node's object would get, if it is a mesh that is nothing more."""
        node, vnode = self.nodes[index], self.vnodes[index]
        is_animated = self.animations and node.animations
        if vnode.mesh_node_idx != index or vnode.children or is_animated or node.skin is not None:
            return None
        return to_array(Matrix.LocRotScale(*vnode.trs()))

    def skip_node(self, key: VNodeKey) -> None:
        """Makes a node of the importer's tree stand for no object."""
        vnode = self.vnodes[key]
        vnode.type = vnode.DummyRoot
        vnode.blender_object = None

    def forget_object(self, key: VNodeKey) -> None:
        """Makes the importer forget an object that is to be removed, so that it selects another instead."""
        vnode = self.vnodes[key]
        self.skip_node(key)
        for scene in self.scenes:
            roots: list[VNodeKey] = []
            for root in scene.nodes or ():
                roots += vnode.children if root == key else [root]
            scene.nodes = roots

    def mesh_node(self, vnode: VNode) -> GltfNode | None:
        """Returns the glTF node whose mesh an imported object shows. A GPU instance has none."""
        return None if vnode.mesh_node_idx is None else self.nodes[vnode.mesh_node_idx]
