"""Checks each item of a glTF file on its own, so that one fault does not hide the others."""

from pathlib import Path

from ....scene.losses import Losses
from ....storage.faults import Faults
from ....storage.json_tree import JsonNode
from ...common.mesh_extras import EXTRAS_KEY
from ..bmesh_encoding import check_redundant_members, read_extensions
from ..brep.mesh_reader import has_cad_faces
from ..brep.shapes import read_curve, read_surface
from ..brep.solid_reader import SolidReader
from ..brep.tm_faces import read_faces
from ..data_check import data_checks
from ..losses import GltfLoss
from ..names import KITTYCAD_BREP, extras_member
from ..options import ReadOptions
from ..primitives import Primitives, is_compressed
from ..reader import read_options
from ..scene_extras import is_from_polykeep, read_node_extras, read_scene_states
from ..structure import structure_faults
from ..topology import read_mesh, whole_mesh_extensions
from .document import FileDocument
from .rules import data_faults, value_faults


def find_faults(path: Path, allow_outside_files: bool, faults: Faults, losses: Losses) -> None:
    """Raises FormatError if the file cannot even be opened as glTF. `losses` has what was not checked."""
    document = FileDocument(path, allow_outside_files, faults.broken_items)
    for fault in structure_faults(document.root):
        faults.add(fault)
    if any(fault.path.count("/") == 1 and fault.path != "/scene" for fault in faults.found):
        return  # A whole table is amiss.
    with faults.noting():
        _check_objects(document, faults)
    with faults.noting():
        _check_solids(document.root, faults)
    found = []
    if document.needs_meshopt:
        losses.add(GltfLoss.GLTF_UNCHECKED_MESHOPT, path.name)
    else:
        with faults.noting():
            _check_data(document, faults)
            found = data_faults(document, faults)
            _check_meshes(document, faults)
    # Last, since the checks above can go on in spite of these.
    with faults.noting():
        found += value_faults(document.root)
    known = {fault.path for fault in faults.found}
    for fault in (each for each in found if each.path not in known):
        faults.add(fault)


def _check_data(document: FileDocument, faults: Faults) -> None:
    used = {view["buffer"].value for view in document.sound_items("bufferViews")}
    for table, read in (("buffers", document.buffer), ("bufferViews", document.view)):
        for index, item in enumerate(document.root[table]):
            if table == "bufferViews" or index in used or not document.is_placeholder(index):
                with faults.noting(item.path):
                    read(JsonNode(index, item.path))
    for item, check in data_checks(document.root, document):
        if item.path not in faults.broken_items:
            with faults.noting(item.path):
                check(item)


def _check_meshes(document: FileDocument, faults: Faults) -> None:
    options = read_options(document.root)
    for mesh in [each for each in document.root["meshes"] if each.path not in faults.broken_items]:
        with faults.noting(mesh.path):
            extensions = whole_mesh_extensions(mesh)
            for extension in extensions:
                with faults.noting(extension.path):
                    check_redundant_members(extension, document, faults)
            with faults.noting(extensions[0].path if extensions else mesh.path):
                read_mesh(mesh, document, options)
            if has_cad_faces(mesh) and not any(map(is_compressed, mesh["primitives"])):
                read_faces(Primitives.read(mesh, document))


def _check_objects(document: FileDocument, faults: Faults) -> None:
    root = document.root
    for node in root["nodes"] if is_from_polykeep(root["asset"]) else ():
        with faults.noting(node.path):
            if read_node_extras(node).empty_mesh:
                extension = extras_member(node, EXTRAS_KEY)["emptyMesh"]
                read_extensions([extension], JsonNode({}, node.path), document, ReadOptions())
    read_scene_states(root["asset"])


def _check_solids(root: JsonNode, faults: Faults) -> None:
    extension = root["extensions"][KITTYCAD_BREP]
    for table, read in (("surfaces", read_surface), ("curves3D", read_curve), ("curves", read_curve)):
        for shape in extension[table]:
            with faults.noting():
                read(shape)
    reader = SolidReader(extension)
    for index, solid in enumerate(reader.solids):
        with faults.noting(solid.path):
            reader.read(index)
        with faults.noting():
            if solid["mesh"]:
                solid["mesh"].index(len(list(root["meshes"])))
    for node in root["nodes"]:
        with faults.noting():
            if reference := node["extensions"][KITTYCAD_BREP]["solid"]:
                reference.index(len(reader.solids))
