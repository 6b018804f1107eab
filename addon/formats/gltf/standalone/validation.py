"""Validates a glTF file. Each item is checked on its own, so that one fault does not hide the others."""

from pathlib import Path

from ....scene.losses import Losses
from ....storage.faults import Faults
from ....storage.json_tree import BrokenRule, JsonNode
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
from ..primitives import Primitives, uses_draco
from ..reader import read_options
from ..scene_extras import is_from_polykeep, read_node_extras, read_scene_states
from ..structure import structure_faults
from ..topology import read_mesh, whole_mesh_extensions
from .document import FileDocument
from .rules import data_faults, value_faults


def find_faults(path: Path, allow_outside_files: bool, faults: Faults, losses: Losses) -> None:
    """Adds every rule that a file breaks to `faults`, and what could not be checked to `losses`.

    Raises FormatError if the file cannot even be opened as glTF.
    """
    document = FileDocument(path, allow_outside_files, faults.broken_items)
    for fault in structure_faults(document.root):
        faults.add(fault)
    if any(_is_whole_table(fault.path) for fault in faults.found):
        # No item can be checked if a whole table is faulty.
        return
    with faults.collecting():
        _check_object_extras(document, faults)
    with faults.collecting():
        _check_solids(document.root, faults)

    # These faults are added last. Adding one marks its item as broken, but other checks can still use it.
    deferred: list[BrokenRule] = []
    if document.needs_meshopt:
        losses.add(GltfLoss.GLTF_UNCHECKED_MESHOPT, path.name)
    else:
        with faults.collecting():
            _check_data(document, faults)
            deferred += data_faults(document, faults)
            _check_meshes(document, faults)
    with faults.collecting():
        deferred += value_faults(document.root)
    reported_paths = {fault.path for fault in faults.found}
    for fault in deferred:
        if fault.path not in reported_paths:
            faults.add(fault)


def _is_whole_table(path: str) -> bool:
    """Tells whether a JSON path names a top-level member other than the index of the default scene."""
    return path.count("/") == 1 and path != "/scene"


def _check_data(document: FileDocument, faults: Faults) -> None:
    """Loads every buffer and view, and runs the checks of binary data that an import runs."""
    used_buffers = {view["buffer"].value for view in document.intact_items("bufferViews")}
    for index, buffer in enumerate(document.root["buffers"]):
        if index in used_buffers or not document.is_placeholder(index):
            with faults.collecting(buffer.path):
                document.buffer(JsonNode(index, buffer.path))
    for index, view in enumerate(document.root["bufferViews"]):
        with faults.collecting(view.path):
            document.view(JsonNode(index, view.path))
    for item, check in data_checks(document.root, document, faults.broken_items):
        if item.path not in faults.broken_items:
            with faults.collecting(item.path):
                check(item)


def _check_meshes(document: FileDocument, faults: Faults) -> None:
    """Reads the stored topology and the CAD faces of every intact mesh."""
    options = read_options(document.root)
    for mesh in document.intact_items("meshes"):
        with faults.collecting(mesh.path):
            extensions = whole_mesh_extensions(mesh)
            for extension in extensions:
                with faults.collecting(extension.path):
                    check_redundant_members(extension, document, faults)
            with faults.collecting(extensions[0].path if extensions else mesh.path):
                read_mesh(mesh, document, options)
            if has_cad_faces(mesh) and not any(map(uses_draco, mesh["primitives"])):
                read_faces(Primitives.read(mesh, document))


def _check_object_extras(document: FileDocument, faults: Faults) -> None:
    """Reads what Polykeep stores in the extras of nodes and of the file."""
    root = document.root
    if not is_from_polykeep(root):
        return
    node_extras = {}
    for index, node in enumerate(root["nodes"]):
        with faults.collecting(node.path):
            node_extras[index] = read_node_extras(node)
            if node_extras[index].empty_mesh:
                extension = extras_member(node, EXTRAS_KEY)["emptyMesh"]
                read_extensions([extension], JsonNode({}, node.path), document, ReadOptions())
    read_scene_states(root, node_extras)


def _check_solids(root: JsonNode, faults: Faults) -> None:
    """Reads the surfaces, curves and solids of the B-rep extension, and checks the indices that link them."""
    extension = root["extensions"][KITTYCAD_BREP]
    for table, read in (("surfaces", read_surface), ("curves3D", read_curve), ("curves", read_curve)):
        for shape in extension[table]:
            with faults.collecting():
                read(shape)
    reader = SolidReader(extension)
    for index, solid in enumerate(reader.solids):
        with faults.collecting(solid.path):
            reader.read(index)
        with faults.collecting():
            if solid["mesh"]:
                solid["mesh"].index(below=len(list(root["meshes"])))
    for node in root["nodes"]:
        with faults.collecting():
            if reference := node["extensions"][KITTYCAD_BREP]["solid"]:
                reference.index(below=len(reader.solids))
