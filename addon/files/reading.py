"""Reads or checks a file of any of our formats."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from ..cad.solid import Solid
from ..cad.surfaces import AnySurface
from ..cad.trimming import TrimError
from ..formats import g4mf, hsf
from ..formats.registry import G4MF, GLTF, OUR_KINDS, OUR_SUFFIXES, FileFormat, kind_of
from ..mesh import Mesh
from ..mesh.arrays import Array
from ..scene.losses import Losses
from ..scene.model import SceneMesh
from ..storage.faults import Fault, Faults
from ..storage.json_tree import FormatError


@dataclass
class Contents:
    # Each with the surfaces of its CAD faces.
    meshes: list[tuple[Mesh, list[AnySurface]]]
    solids: list[tuple[str, Solid]] = field(default_factory=list)


def read(path: str | PathLike[str], *, allow_outside_files: bool = False) -> list[Mesh]:
    """The meshes of a glTF, G4MF or HSF file, each in its own space, with Z up.

    Raises FormatError or OSError. What cannot be read is named in a UserWarning.
    """
    losses = Losses()
    try:
        contents = read_contents(Path(path), allow_outside_files, losses)
    except FormatError as error:
        raise FormatError(f"Could not read '{path}': {error}") from None
    losses.warn_caller()
    return [mesh for mesh, _ in contents.meshes]


def read_contents(path: Path, allow_outside_files: bool, losses: Losses) -> Contents:
    kind = our_kind(path)
    if kind is GLTF:
        from ..formats.gltf.standalone import FileDocument, FileReader

        reader = FileReader(FileDocument(path, allow_outside_files), losses)
        return Contents(reader.meshes(), reader.solids())
    if kind is G4MF:
        nodes = g4mf.read_scene(path, g4mf.ReadOptions(allow_outside_files=allow_outside_files), losses)
    else:
        nodes = hsf.read_scene(path, _cannot_triangulate, losses)
    contents = dict.fromkeys(node.content for node in nodes if isinstance(node.content, SceneMesh))
    for content in contents:
        content.mesh.material_slots = [material.name if material else None for material in content.materials]
    return Contents([(content.mesh, []) for content in contents])


def find_faults(path: Path, allow_outside_files: bool, losses: Losses) -> list[Fault]:
    """Every broken rule, but those that another hides. `losses` has what was not checked."""
    kind, faults = our_kind(path), Faults()
    with faults.noting():
        if kind is GLTF:
            from ..formats.gltf import standalone

            standalone.find_faults(path, allow_outside_files, faults, losses)
        elif kind is G4MF:
            g4mf.find_faults(path, g4mf.ReadOptions(allow_outside_files=allow_outside_files), faults)
        else:  # A stream cannot be read on after a fault.
            hsf.read_scene(path, _cannot_triangulate, Losses())
    return list(faults.found)


def our_kind(path: Path) -> FileFormat:
    kind = kind_of(path)
    if kind is None or kind not in OUR_KINDS:
        raise FormatError(f"its name must end in one of {', '.join(OUR_SUFFIXES)}")
    return kind


def _cannot_triangulate(_points: Array, _segments: Array) -> Array:
    raise TrimError("it needs Blender")
