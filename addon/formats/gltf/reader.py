"""Reads the meshes of a glTF file, both for Blender and for `polykeep.read`."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from ...mesh import MeshError
from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...storage.json_tree import FormatError, JsonNode
from ..common.cad_losses import CadLoss
from ..common.damaged_sources import SourceLoss, read_around_damage
from ..common.mesh_extras import EXTRAS_KEY
from .brep.mesh_reader import CadMeshReader, CadOptions, has_cad_faces
from .brep.parts import has_reliable_faces, repeated_meshes
from .brep.solid_reader import SolidReader
from .brep.stored import CadData
from .fan_reader import read_from_primitives
from .file_pattern import file_pattern
from .losses import GltfLoss
from .names import CAD_EXTENSIONS, EXT_BMESH_ENCODING, KITTYCAD_BREP, TOPOLOGY_EXTENSIONS, extras_member
from .options import ReadOptions
from .polygon_loops import draws_loops
from .primitives import uses_draco
from .record import MeshRecord
from .scene_extras import NodeExtras, is_from_polykeep, is_y_up, read_fan_checksums, read_node_extras
from .storage import Document
from .topology import declares_fans_for_all, has_whole_mesh, read_drawn_faces, read_mesh


def read_options(root: JsonNode) -> ReadOptions:
    """Returns the options that follow from the file itself. The user's choices keep their defaults."""
    material_count = len(list(root["materials"]))
    return ReadOptions(
        y_up=is_y_up(root),
        material_count=material_count,
        accessors=root["accessors"],
        all_fans=declares_fans_for_all(root),
        fan_checksums=read_fan_checksums(root),
        is_from_assimp="assimp" in str(root["asset"]["generator"].value).lower(),
    )


def is_drawn(gltf_mesh: JsonNode) -> bool:
    """Tells whether any primitive of the mesh has positions for a viewer to draw."""
    return any(primitive["attributes"]["POSITION"] for primitive in gltf_mesh["primitives"])


class MeshReader:
    """Finds the mesh of each node, and reads each mesh from the best data that the file has for it.

    `root` must have passed `check_structure`.
    """

    def __init__(
        self, root: JsonNode, document: Document, options: ReadOptions, cad: CadOptions, losses: Losses
    ) -> None:
        if options.rebuild:
            is_from_blender = "Khronos glTF Blender I/O" in str(root["asset"]["generator"].value)
            meshes = list(root["meshes"])
            pattern = (
                cache(partial(file_pattern, meshes, document, is_from_blender)) if len(meshes) > 1 else None
            )
            rebuild = replace(options.rebuild, file_pattern=pattern, is_from_blender=is_from_blender)
            options = replace(options, rebuild=rebuild)
        self._document = document
        self._options = options
        self._cad = replace(cad, trusts_faces=has_reliable_faces(root))
        self._losses = losses
        self.solids = SolidReader(root["extensions"][KITTYCAD_BREP])

        used_extensions = {name.value for name in root["extensionsUsed"]}
        is_ours = self.is_from_polykeep = is_from_polykeep(root)
        # Polykeep wrote the file, and another program has removed its extensions since.
        self._is_stripped = is_ours and used_extensions.isdisjoint(TOPOLOGY_EXTENSIONS | CAD_EXTENSIONS)

        # The file's meshes come first. A placeholder follows for each solid or mesh that has no triangles.
        self.meshes = list(root["meshes"])
        # This maps each duplicate of a CAD mesh to the original.
        self.repeats = {} if is_ours else repeated_meshes(self.meshes)
        self.node_meshes: dict[int, int] = {}
        self.node_extras: dict[int, NodeExtras] = {}
        self.solid_of_mesh: dict[int, int] = {}
        # These nodes only hold a further solid of their parent's mesh.
        self.extra_solid_nodes: set[int] = set()

        nodes = list(root["nodes"])
        for node_index, node in enumerate(nodes):
            if node["mesh"]:
                mesh_index = node["mesh"].index()
                self.node_meshes[node_index] = self.repeats.get(mesh_index, mesh_index)
        self._link_solids(nodes)
        self._unlink_meshes_of_several_solids(nodes)
        if is_ours:
            for node_index, node in enumerate(nodes):
                self._read_node_extras(node_index, node)
            self._drop_fingerprints_of_solids(nodes)

    def _add_placeholder(self, path: str, name: str | None, extensions: dict[str, Any]) -> int:
        """Adds a mesh that draws nothing, and returns its index."""
        primitive = {"attributes": {}, "extensions": extensions}
        self.meshes.append(JsonNode({"name": name, "primitives": [primitive]}, path))
        return len(self.meshes) - 1

    def _read_node_extras(self, node_index: int, node: JsonNode) -> None:
        if not extras_member(node, EXTRAS_KEY):
            return
        report = partial(self._losses.add, SourceLoss.DAMAGED_SOURCE, node["name"].text(node.path))
        try:
            extras = read_around_damage(partial(read_node_extras, node), node["extras"], report)
        except FormatError as error:
            self._losses.add(GltfLoss.GLTF_DAMAGED_EXTRAS, node["name"].text(node.path), error)
            return
        self.node_extras[node_index] = extras
        if extras.empty_mesh and node_index not in self.node_meshes:
            extensions = {EXT_BMESH_ENCODING: extras.empty_mesh}
            self.node_meshes[node_index] = self._add_placeholder(node.path, None, extensions)

    def _drop_fingerprints_of_solids(self, nodes: list[JsonNode]) -> None:
        """An object that was written only as solids gets new meshes, which no fingerprint describes."""
        if not self.solids.solids:
            return
        for node_index, extras in self.node_extras.items():
            node = nodes[node_index]
            holders = (node, *(nodes[child.index()] for child in node["children"]))
            if not node["mesh"] and any(holder["extensions"][KITTYCAD_BREP] for holder in holders):
                extras.fingerprints = []

    def _link_solids(self, nodes: list[JsonNode]) -> None:
        """Gives a mesh to each node that shows a solid, and reports the solids that no node shows."""
        solids = self.solids.solids
        mesh_of_solid = {
            solid_index: solid["mesh"].index(len(self.meshes))
            for solid_index, solid in enumerate(solids)
            if solid["mesh"]
        }
        shown_solids = set()
        for node_index, node in enumerate(nodes):
            extension = node["extensions"][KITTYCAD_BREP]
            reference = extension["solid"] or extension["brep"]
            if not reference:
                continue
            solid_index = reference.index(len(solids))
            shown_solids.add(solid_index)
            if extras_member(node, EXTRAS_KEY)["isDrawnByParent"]:
                self.extra_solid_nodes.add(node_index)
                continue
            if node_index not in self.node_meshes:
                solid = solids[solid_index]
                name = solid["name"].text("") or node["name"].value
                if solid_index not in mesh_of_solid:
                    mesh_of_solid[solid_index] = self._add_placeholder(solid.path, name, {})
                self.node_meshes[node_index] = mesh_of_solid[solid_index]
            mesh_of_solid.setdefault(solid_index, self.node_meshes[node_index])
            self.solid_of_mesh[self.node_meshes[node_index]] = solid_index

        shown_meshes = set(self.node_meshes.values())
        for solid_index, solid in enumerate(solids):
            if solid_index in mesh_of_solid:
                self.solid_of_mesh.setdefault(mesh_of_solid[solid_index], solid_index)
            if solid_index not in shown_solids and mesh_of_solid.get(solid_index) not in shown_meshes:
                self._losses.add(GltfLoss.GLTF_UNUSED_SOLIDS, solid.path)

    def _unlink_meshes_of_several_solids(self, nodes: list[JsonNode]) -> None:
        """Drops the solid of each mesh that draws several, since no single solid stands for that mesh."""
        if not self.extra_solid_nodes:
            return
        for node_index, mesh_index in self.node_meshes.items():
            if self.extra_solid_nodes.intersection(nodes[node_index]["children"].value or ()):
                self.solid_of_mesh.pop(mesh_index, None)

    def read(
        self, index: int, joint_names: tuple[str, ...] = (), joint_matrices: Array | None = None
    ) -> MeshRecord | None:
        """Reads one of `meshes`. Returns None if the file offers nothing better than its triangles.

        Raises FormatError for a damaged solid, or damaged loops, with no triangles to fall back on.
        """
        gltf_mesh = self.meshes[index]
        name = gltf_mesh["name"].text("") or gltf_mesh.path
        options = replace(self._options, joint_names=joint_names, joint_matrices=joint_matrices)
        record = None
        try:
            record = self._read_stored(gltf_mesh, self.solid_of_mesh.get(index), name, options)
        except (FormatError, MeshError) as error:
            if any(map(draws_loops, gltf_mesh["primitives"])):
                raise FormatError(str(error)) from None
            if is_drawn(gltf_mesh):
                self._losses.add(GltfLoss.GLTF_DAMAGED_TOPOLOGY, name, error)
            elif index in self.solid_of_mesh:
                raise FormatError(str(error)) from None
            else:
                self._losses.add(GltfLoss.GLTF_UNREAD_MESHES, name, error)
        if record is None:
            record = self._rebuild(index, name, options)
        if record is None:
            return None
        if record.inferred:
            self._losses.add(GltfLoss.GLTF_INFERRED_POLYGONS, name, f"{record.inferred:,}")
        for loss in record.losses:
            self._losses.add(GltfLoss.GLTF_MESH_PARTS, name, loss)
        return record

    def _read_stored(
        self, gltf_mesh: JsonNode, solid_index: int | None, name: str, options: ReadOptions
    ) -> MeshRecord | None:
        """Reads the topology that the file stores. In a stripped file, only recorded fans may be left."""
        if not (self._is_stripped and any(primitive["indices"] for primitive in gltf_mesh["primitives"])):
            return self._read_best(gltf_mesh, solid_index, options)
        if has_whole_mesh(gltf_mesh):
            try:
                return self._read_best(gltf_mesh, solid_index, options)
            except (FormatError, MeshError):
                # An optimiser keeps the extras of the Small layout, and drops the views that they name.
                record = read_drawn_faces(gltf_mesh, self._document, options)
                if record is None:
                    raise
        else:
            record = read_drawn_faces(gltf_mesh, self._document, options)
        self._losses.add(GltfLoss.GLTF_REMOVED_TOPOLOGY, name, "its polygons remain" if record else "")
        return record

    def _rebuild(self, index: int, name: str, options: ReadOptions) -> MeshRecord | None:
        """Infers polygons from the mesh's triangles. Returns None if Rebuild Polygons is off, or fails."""
        gltf_mesh = self.meshes[index]
        if not (options.rebuild and is_drawn(gltf_mesh)):
            return None
        primitives = list(gltf_mesh["primitives"])
        if any(map(uses_draco, primitives)):
            if options.rebuild.unpack is None:
                return None
            options.rebuild.unpack(index)
        try:
            return read_from_primitives(
                gltf_mesh, self._document, options, has_fans=[False] * len(primitives)
            )
        except (FormatError, MeshError) as error:
            self._losses.add(GltfLoss.GLTF_NOT_REBUILT, name, error)
            return None

    def _read_best(
        self, gltf_mesh: JsonNode, solid_index: int | None, options: ReadOptions
    ) -> MeshRecord | None:
        """Reads the whole mesh if the file stores it, or else its CAD data, or else its polygons or fans."""
        retessellates = self._cad.retessellate and solid_index is not None
        if has_whole_mesh(gltf_mesh) and not retessellates:
            if record := read_mesh(gltf_mesh, self._document, options):
                record.cad = self._read_cad_data(gltf_mesh, solid_index, record.mesh.name, options)
            return record
        if solid_index is None and not has_cad_faces(gltf_mesh):
            return read_mesh(gltf_mesh, self._document, options)
        reader = CadMeshReader(gltf_mesh, self._document, options, self._cad)
        if solid_index is None:
            record = reader.read_faces()
        else:
            record = reader.read_solid(self.solids.read(solid_index), self.solids.has_reliable_senses)
        if reader.open_edges:
            name = record.mesh.name or gltf_mesh.path
            self._losses.add(CadLoss.CAD_OPEN_PARTS, name, f"{reader.open_edges} open edges")
        return record

    def _read_cad_data(
        self, gltf_mesh: JsonNode, solid_index: int | None, name: str, options: ReadOptions
    ) -> CadData | None:
        """Returns the exact solid, or else the surfaces, of a mesh that the file stores whole."""
        try:
            if solid_index is not None and self._is_exact(solid_index):
                reader = CadMeshReader(gltf_mesh, self._document, options, self._cad)
                return reader.in_model_space(self.solids.read(solid_index))
            if has_cad_faces(gltf_mesh):
                return CadMeshReader(gltf_mesh, self._document, options, self._cad).read_surfaces()
        except FormatError as error:
            self._losses.add(GltfLoss.GLTF_DAMAGED_CAD, name, error)
        return None

    def _is_exact(self, solid_index: int) -> bool:
        return bool(extras_member(self.solids.solids[solid_index], EXTRAS_KEY)["isExact"])
