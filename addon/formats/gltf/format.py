"""The entry for glTF in the format registry.

In Blender, the glTF operators go through the stock add-on and never use the `standalone` package. That
package is therefore imported on first use, and not at each start of Blender.
"""

from pathlib import Path

from ...scene.aspects import STATE, WHOLE_MESH, Aspect
from ...scene.model import Scene
from ...storage.faults import Faults
from ..common.file_format import Options, OwnFormat, Request
from .bmesh_encoding import Layout

_KEPT_BY_EVERY_LAYOUT = WHOLE_MESH | {
    Aspect.CAD_SURFACES,
    Aspect.CUSTOM_PROPERTIES,
    Aspect.ARMATURES,
    Aspect.CAMERAS,
    Aspect.LIGHTS,
    Aspect.MATERIALS,
    Aspect.SHADER_INPUTS,
    Aspect.SHADER_LAYERS,
    Aspect.MATERIAL_VARIANTS,
    Aspect.ANIMATION,
    Aspect.ANIMATED_LOOKS,
    Aspect.OTHER_SCENES,
}


def _layout(options: Options) -> Layout:
    return Layout(options.get("export_topology_layout", Layout.FULL))


def _kept_aspects(options: Options) -> frozenset[Aspect]:
    """Returns the aspects that an export keeps. Fans Only stores no object state."""
    if _layout(options) is Layout.FANS:
        return _KEPT_BY_EVERY_LAYOUT
    if options.get("export_keep_source"):
        return _KEPT_BY_EVERY_LAYOUT | STATE | {Aspect.SOURCE}
    return _KEPT_BY_EVERY_LAYOUT | STATE


def _read(path: Path, request: Request) -> Scene:
    from .standalone import read_scene

    return read_scene(path, request)


def _write(path: Path, scene: Scene, request: Request) -> None:
    from .standalone import write_meshes

    write_meshes(path, scene.meshes, _layout(request.options), request.losses)


def _validate(path: Path, request: Request, faults: Faults) -> None:
    from .standalone import find_faults

    find_faults(path, request.options.get("allow_outside_files", False), faults, request.losses)


GLTF = OwnFormat(
    "Polykeep glTF",
    (".glb", ".gltf"),
    "import_scene.gltf_bmesh",
    "export_scene.gltf_bmesh",
    title="glTF 2.0 with Topology",
    read=_read,
    write=_write,
    keeps=_kept_aspects,
    validate=_validate,
    summary=lambda options: "quads and most n-gons" if _layout(options) is Layout.FANS else None,
)
