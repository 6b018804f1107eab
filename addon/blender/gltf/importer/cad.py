"""The CAD extensions in one import."""

from typing import Any

from ....cad.regions import brep_faces
from ....formats.gltf.brep.mesh_reader import CadMeshReader, CadOptions, has_cad_faces
from ....formats.gltf.brep.solid_reader import SolidReader
from ....formats.gltf.brep.stored import CadData
from ....formats.gltf.names import KITTYCAD_BREP, extras_member
from ....formats.gltf.options import ReadOptions
from ....formats.gltf.record import MeshRecord
from ....formats.mesh_extras import EXTRAS_KEY
from ....mesh import Mesh
from ....scene.losses import Losses
from ....storage.json_tree import FormatError, JsonNode
from ...cad.delaunay import triangulate
from ..stock.importer import StockImport


class CadImport:
    def __init__(self, stock: StockImport, root: JsonNode, losses: Losses) -> None:
        self._stock = stock
        self._root = root
        self._losses = losses
        settings = stock.settings
        self._options = CadOptions(
            triangulate,
            **{
                name: settings[f"cad_{name}"]
                for name in ("keep_triangles", "retessellate", "tolerance")
                if f"cad_{name}" in settings
            },
        )
        self._reader = SolidReader(root["extensions"][KITTYCAD_BREP])
        # By the id of a glTF mesh.
        self._solids: dict[int, int] = {}

    def begin(self) -> None:
        """Give every solid that a node shows a glTF mesh, so that the stock importer makes its object."""
        stock, solids, nodes = self._stock, self._reader.solids, list(self._root["nodes"])
        stock.fill_empty_meshes()
        meshes = {
            index: solid["mesh"].index(len(stock.meshes))
            for index, solid in enumerate(solids)
            if solid["mesh"]
        }
        shown, drawn_by_parent = set(), set()
        for place, (source, node) in enumerate(zip(nodes, stock.nodes, strict=True)):
            extension = source["extensions"][KITTYCAD_BREP]
            if not (reference := extension["solid"] or extension["brep"]):
                continue
            shown.add(index := reference.index(len(solids)))
            if extras_member(source, EXTRAS_KEY)["isDrawnByParent"]:
                drawn_by_parent.add(place)
                continue
            if node.mesh is None:
                node.mesh = (
                    meshes[index]
                    if index in meshes
                    else stock.add_mesh(solids[index]["name"].text("") or node.name)
                )
            meshes.setdefault(index, node.mesh)
            self._solids[id(stock.meshes[node.mesh])] = index
        used = {node.mesh for node in stock.nodes}
        for index, solid in enumerate(solids):
            if meshes.get(index, -1) in used:
                self._solids.setdefault(id(stock.meshes[meshes[index]]), index)
            elif index not in shown:
                self._losses.add("Solids that no node shows were left out", solid.path)
        for node in stock.nodes:  # No one of its solids stands for such a mesh.
            if node.mesh is not None and drawn_by_parent.intersection(node.children or ()):
                self._solids.pop(id(stock.meshes[node.mesh]), None)
        stock.remove_last_nodes(drawn_by_parent)

    def read_mesh(self, gltf_mesh: Any, source: JsonNode, options: ReadOptions) -> MeshRecord | None:
        """None if the mesh has no CAD data. Raises FormatError or MeshError."""
        index, has_faces = self._solids.get(id(gltf_mesh)), has_cad_faces(source)
        if index is None and not has_faces:
            return None
        reader = CadMeshReader(source, self._stock, options, self._options)
        if index is None:
            return reader.read_faces()
        return reader.read_solid(self._reader.read(index), self._reader.has_reliable_senses)

    def is_solid(self, gltf_mesh: Any) -> bool:
        return id(gltf_mesh) in self._solids

    def prefers_solid(self, gltf_mesh: Any) -> bool:
        """Over a whole mesh in the same file."""
        return self._options.retessellate and self.is_solid(gltf_mesh)

    def data_of_whole(
        self, gltf_mesh: Any, source: JsonNode, mesh: Mesh, options: ReadOptions
    ) -> CadData | None:
        """For a mesh that came back through its topology, and so with the CAD faces that it had."""
        index = self._solids.get(id(gltf_mesh))
        try:
            is_exact = index is not None and extras_member(self._reader.solids[index], EXTRAS_KEY)["isExact"]
            if brep_faces(mesh) is None or not (is_exact or has_cad_faces(source)):
                return None
            reader = CadMeshReader(source, self._stock, options, self._options)
            return (
                reader.placed(self._reader.read(index))
                if is_exact and index is not None
                else reader.read_surfaces()
            )
        except FormatError as error:
            self._losses.add("Damaged CAD data was left out of", f"{mesh.name} ({error})")
            return None
