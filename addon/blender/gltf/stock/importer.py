"""The adapter for the stock importer's state and for the glTF objects that it has parsed."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import bpy
import numpy as np
from mathutils import Matrix, Quaternion, Vector

from ....formats.common.space import to_model_space
from ....formats.gltf.names import CAD_EXTENSIONS, TOPOLOGY_EXTENSIONS
from ....formats.gltf.primitives import POINTS
from ....formats.gltf.scene_extras import is_from_polykeep
from ....mesh.arrays import Array
from ....storage.errors import UserError
from ....storage.json_tree import FormatError, JsonNode
from ....storage.records import camel_case
from . import private
from .primitives import blank_primitive


@contextmanager
def stock_faults() -> Iterator[None]:
    """The importer trusts the file, above all its extensions. Its traceback would not help the user."""
    try:
        yield
    except (MemoryError, private.StockChanged):
        raise
    except private.ImportFault as error:
        raise UserError(error.args[0]) from None
    except Exception as error:  # A fault in one of our hooks is no Exception, and passes.
        raise UserError(f"Blender's glTF add-on failed on it ({type(error).__name__}: {error})") from None


def has_topology(gltf: Any) -> bool:
    """Of any kind. This alone is asked of a plain file that the stock operator imports."""
    declared = not (TOPOLOGY_EXTENSIONS | CAD_EXTENSIONS).isdisjoint(gltf.data.extensions_used or ())
    return declared or is_from_polykeep(JsonNode({"extras": gltf.data.asset.extras}, "/asset"))


class StockImport:
    """One file in the stock importer. It is also the `Document` that our readers take their bytes from."""

    @private.members()
    def __init__(self, gltf: Any) -> None:
        self._gltf = gltf
        self.path = Path(gltf.filename)
        self.declares_cad = not CAD_EXTENSIONS.isdisjoint(gltf.data.extensions_used or ())
        self.settings: dict[str, Any] = gltf.import_settings
        self.asset = JsonNode({"extras": gltf.data.asset.extras}, "/asset")
        self.nodes: list[Any] = gltf.data.nodes or []
        self.meshes: list[Any] = gltf.data.meshes or []
        gltf.data.meshes = self.meshes
        self.animations: list[Any] = gltf.data.animations or []
        self.material_count = len(gltf.data.materials or ())
        self.shading: str = gltf.import_settings["import_shading"]
        self.merges_vertices: bool = gltf.import_settings["merge_vertices"]
        self.rebuilds_polygons: bool = gltf.import_settings.get("rebuild_polygons", False)
        self.unit_scale: float = 1 / bpy.context.scene.unit_settings.scale_length
        self._side_files = {
            index: self.path.parent / unquote(buffer.uri.replace("\\", "/"))
            for index, buffer in enumerate(gltf.data.buffers or ())
            if buffer.uri and not (buffer.uri.startswith("data:") and ";base64," in buffer.uri)
        }
        self._hidden_animations: list[tuple[Any, dict[int, list[int]]]] = []
        self._mesh_indices = {id(mesh): index for index, mesh in enumerate(gltf.data.meshes or ())}

    def warn(self, message: str) -> None:
        self._gltf.log.warning(message, popup=True)

    def inform(self, message: str) -> None:
        self._gltf.log.info(message, popup=True)

    def close_log(self) -> None:
        self._gltf.log.flush()

    def view(self, index: JsonNode) -> memoryview:
        number = index.index(below=len(self._gltf.data.buffer_views or ()))
        view = self._gltf.data.buffer_views[number]
        buffer = view.buffer
        self._require_file(buffer)
        is_in_chunk = buffer == 0 and self._gltf.glb_buffer is not None
        # A view with an extension may be compressed, and then has its bytes in another buffer.
        if not (is_in_chunk or self._gltf.data.buffers[buffer].uri or view.extensions):
            raise FormatError(f"/buffers/{buffer} has no data")
        read = private.ImportData.get_buffer_view
        try:
            return memoryview(read(self._gltf, number))
        except Exception as error:
            raise index.error(f"is a view that cannot be read ({error})") from None

    def _require_file(self, buffer: int) -> None:
        """The importer would also open a device or a pipe, which might never end."""
        if buffer in self._side_files and not os.path.isfile(self._side_files[buffer]):  # noqa: PTH113
            uri = self._gltf.data.buffers[buffer].uri
            raise FormatError(f"/buffers/{buffer}/uri names the missing file '{uri}'")

    def stored_bytes(self) -> int:
        files = {self.path, *self._side_files.values()}
        return sum(file.stat().st_size for file in files if os.path.isfile(file))  # noqa: PTH113

    def accessor(self, index: JsonNode) -> Array:
        number = index.index(below=len(self._gltf.data.accessors or ()))
        read = private.ImportData.decode_accessor
        try:
            return read(self._gltf, number)
        except Exception as error:
            raise index.error(f"is an accessor that cannot be read ({error})") from None

    @stock_faults()
    def unpack_draco(self, mesh: int) -> None:
        """Gives the mesh's accessors their data, before the importer would."""
        for primitive in self.meshes[mesh].primitives:
            if "KHR_draco_mesh_compression" in (primitive.extensions or ()):
                private.decode_draco(self._gltf, primitive)

    def mesh_index(self, gltf_mesh: Any) -> int:
        return self._mesh_indices[id(gltf_mesh)]

    def add_mesh(self, name: str | None) -> None:
        """One with nothing to draw, for a node that is to become a mesh object."""
        primitives = [blank_primitive(None)]
        self.meshes.append(
            private.Mesh(extensions=None, extras=None, name=name, primitives=primitives, weights=None)
        )
        self._mesh_indices[id(self.meshes[-1])] = len(self.meshes) - 1

    def when_done(self, step: Callable[[], None]) -> None:
        """The importer cannot select an excluded object, so under our operator `step` runs after that."""
        if hasattr(self._gltf, "last_steps"):
            self._gltf.last_steps.append(step)
        else:
            step()

    def fill_empty_meshes(self) -> None:
        """The importer fails on a mesh with no primitives."""
        for mesh in self.meshes:
            mesh.primitives = mesh.primitives or [blank_primitive(None)]

    def makes_point_cloud(self, mesh: int) -> bool:
        """For those the importer calls no mesh hook."""
        is_wanted = self.settings.get("import_point_as_pointcloud", False)
        return is_wanted and all(each.mode == POINTS for each in self.meshes[mesh].primitives)

    def keep_as_mesh(self, mesh: int) -> None:
        self.meshes[mesh].primitives.append(blank_primitive(None))

    def remove_last_nodes(self, unwanted: set[int]) -> None:
        """Those at the end of the list, whose removal renumbers no other."""
        while len(self.nodes) - 1 in unwanted:
            self.nodes.pop()
        for node in self.nodes if unwanted else ():
            node.children = [child for child in node.children or () if child < len(self.nodes)]

    def choose_scene(self) -> None:
        """Without a default scene, the importer skips the hook that comes before it reads the nodes."""
        data = self._gltf.data
        if not data.scenes:
            children = {child for node in self.nodes for child in node.children or ()}
            roots = [index for index in range(len(self.nodes)) if index not in children]
            data.scenes = [private.Scene.from_dict({"nodes": roots})]
        data.scene = data.scene or 0

    @property
    def scenes(self) -> list[Any]:
        return self._gltf.data.scenes

    def set_space(self, y_up: bool) -> None:
        """Follow `unit_scale`, and turn nothing in a file that is Z-up already."""
        gltf, scale = self._gltf, self.unit_scale
        turn = to_model_space(y_up)
        rotation, order = Matrix(turn.tolist()), np.abs(turn).argmax(axis=1).tolist()
        to_scene = (rotation * scale).to_4x4()
        gltf.loc_gltf_to_blender = lambda location: rotation @ Vector(location) * scale
        gltf.quaternion_gltf_to_blender = lambda q: Quaternion((q[3], *turn @ q[:3]))
        gltf.scale_gltf_to_blender = lambda sizes: Vector([sizes[axis] for axis in order])
        gltf.matrix_gltf_to_blender = lambda m: (
            to_scene @ Matrix([m[row::4] for row in range(4)]) @ to_scene.inverted()
        )
        gltf.locs_batch_gltf_to_blender = lambda points: np.copyto(points, points @ turn.T * scale)
        gltf.normals_batch_gltf_to_blender = lambda normals: np.copyto(normals, normals @ turn.T)
        if not y_up:
            gltf.camera_correction = None

    def hide_morph_animations(self) -> None:
        """The importer splits an animated, skinned node into an empty and a mesh of another name.

        That is needless where only its morph weights are animated, so it is not shown those for now.
        """
        animations = self._gltf.data.animations
        for node in self.nodes if animations else ():
            paths = {
                animations[animation].channels[channel].target.path
                for animation, channels in node.animations.items()
                for channel in channels
            }
            if node.skin is not None and paths == {"weights"}:
                self._hidden_animations.append((node, node.animations))
                node.animations = {}

    def reveal_morph_animations(self) -> None:
        for node, animations in self._hidden_animations:
            node.animations = animations

    def material_name(self, index: int) -> str | None:
        return self._gltf.data.materials[index].name

    def set_tex_coords(self, index: int, numbers: dict[str, int]) -> None:
        """By the glTF keys of the material's textures."""
        material = self._gltf.data.materials[index]
        for holder in filter(None, (material, material.pbr_metallic_roughness)):
            for name, texture in vars(holder).items():
                if name.endswith("_texture") and texture:
                    texture.tex_coord = numbers.get(camel_case(name), texture.tex_coord)
        for extension in (material.extensions or {}).values():
            for key in numbers.keys() & extension.keys():
                if isinstance(extension[key], dict):
                    extension[key]["texCoord"] = numbers[key]

    @stock_faults()
    def material(self, index: int | None, tinted: bool) -> bpy.types.Material | None:
        """The Blender material of a glTF material, or of glTF's default one. None if there is no such."""
        color = "COLOR_0" if tinted else None
        if index is None:
            name = private.create_material(self._gltf, None, color) if bpy.app.version >= (4, 5) else None
        elif index < self.material_count:
            created = self._gltf.data.materials[index].blender_material
            if color not in created:
                private.create_material(self._gltf, index, color)
            name = created[color]
        else:
            name = None
        return None if name is None else bpy.data.materials[name]

    def joint_names(self, skin: int | None) -> list[tuple[str, str]]:
        """For each joint, its name in the file and the name that its bone was given."""
        joints = () if skin is None else self._gltf.data.skins[skin].joints
        return [(self.nodes[joint].name, self._gltf.vnodes[joint].blender_bone_name) for joint in joints]

    @stock_faults()
    def bind_matrices(self, skin: int) -> Array:
        """For each joint, what takes a vertex from the file to the rest pose of the imported armature."""
        gltf, joints = self._gltf, self._gltf.data.skins[skin].joints
        matrices = np.array([gltf.vnodes[joint].bind_arma_mat for joint in joints], np.float64)
        accessor = gltf.data.skins[skin].inverse_bind_matrices
        if accessor is None:
            return matrices
        inverse_binds = private.ImportData.decode_accessor(gltf, accessor)[: len(joints)].tolist()
        return matrices @ np.array([gltf.matrix_gltf_to_blender(each) for each in inverse_binds], np.float64)

    @property
    def tree(self) -> dict[int | str, Any]:
        """The importer's own nodes.

        Those that it adds have names such as "3.skinned", or "3.0" for an instance.
        """
        return self._gltf.vnodes

    def bone_stretch(self, armature: bpy.types.Object) -> float:
        """What the importer divides the lengths of this armature's bones by."""
        is_divided = self.settings["bone_heuristic"] == "BLENDER"
        return max(armature.scale[:]) if is_divided else 1.0

    def forget_object(self, key: int | str) -> None:
        """Before its object is removed, so that the importer selects another in its place."""
        node = self.tree[key]
        node.type, node.blender_object = node.DummyRoot, None
        for scene in self.scenes:
            scene.nodes = [
                each for top in scene.nodes or () for each in (node.children if top == key else [top])
            ]

    def mesh_node(self, tree_node: Any) -> Any:
        """The glTF node whose mesh an imported object shows; None for a GPU instance."""
        return None if tree_node.mesh_node_idx is None else self.nodes[tree_node.mesh_node_idx]
