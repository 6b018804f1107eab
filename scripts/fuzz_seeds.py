"""Makes the small files that the fuzzer damages, with one for each path through our readers."""

import json
import struct
from collections.abc import Iterable
from copy import deepcopy
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import harness  # isort: skip
import bpy
import numpy as np
from fuzz_source import build_curve_scene, build_rig_scene, build_shader_scene
from mutations import Sample

from polykeep.blender.access import narrow, present
from polykeep.blender.materials.nodes import inputs_of, outputs_of, set_socket_value
from polykeep.formats.common.mesh_extras import EXTRAS_KEY
from polykeep.formats.common.packed_states import unpack
from polykeep.formats.gltf.names import EXT_BMESH_ENCODING, extras_member
from polykeep.storage.json_tree import JsonNode

_FIXTURES = Path(__file__).resolve().parents[1] / "tests" / "fixtures" / "format_1"
_OPERATOR_FOR_SUFFIX = {".glb": "gltf_bmesh", ".g4b": "g4mf", ".hsf": "hsf"}
# A row of the `topology` view of EXT_bmesh_encoding's loops has this many integers.
_LOOP_TOPOLOGY_WIDTH = 7


def make_seeds(folder: Path) -> dict[str, Sample]:
    """Exports the seed files into the folder, and returns them by name."""
    _build_scene()
    seeds = _mesh_seeds(folder) | _hsf_seeds(folder)
    _build_stacks()
    seeds |= _stack_seeds(folder)
    _build_cad_scene()
    return seeds | _cad_seeds(folder) | _source_seeds(folder)


def _export(folder: Path, suffix: str, is_packed: bool = False, **options: object) -> Sample:
    """Exports the scene. Its states are unpacked unless `is_packed`, so that changes reach their records."""
    path = folder / f"seed{suffix}"
    operator = getattr(harness.OPERATORS.export_scene, _OPERATOR_FOR_SUFFIX[suffix])
    operator(filepath=str(path), **options)
    sample = Sample.parse(suffix, path.read_bytes())
    if not is_packed and suffix != ".hsf":
        root = JsonNode(sample.json, "")
        for holder in (root, root["asset"], *root["nodes"]):
            unpack(extras_member(holder, EXTRAS_KEY))
    return sample


def _mesh_seeds(folder: Path) -> dict[str, Sample]:
    """Returns the open scene in each glTF layout and G4MF revision, and as other programs might write it."""
    seeds = {}
    for layout in ("FULL", "JSON", "SMALL", "FANS"):
        seeds[f"glTF {layout}"] = _export(folder, ".glb", export_topology_layout=layout)
    for revision in ("2026-07", "2025-09"):
        seeds[f"G4MF {revision}"] = _export(folder, ".g4b", revision=revision, use_volumes=True)
    seeds["G4MF runtime"] = _export(folder, ".g4b", use_topology=False)
    for mesh in seeds["G4MF runtime"].json["meshes"]:
        for surface in mesh["surfaces"]:
            surface["polytopeSimplexes"] = True
    # Without checksums, damaged bytes get as far as the mesh checker.
    seeds["glTF without checksums"] = _without(seeds["glTF FULL"], "checksums", "fingerprint")
    for name in ("glTF FULL", "glTF JSON", "G4MF 2026-07", "G4MF 2025-09"):
        seeds[f"{name}, no extras"] = _without(seeds[name], "polykeep")
    seeds["glTF in parts"] = _in_parts(seeds["glTF FULL, no extras"])
    seeds["G4MF compressed"] = _compressed(seeds["G4MF 2026-07"])
    seeds["G4MF 4D"] = _in_four_dimensions(seeds["G4MF 2026-07, no extras"])
    return seeds


def _hsf_seeds(folder: Path) -> dict[str, Sample]:
    return {
        "HSF": _export(folder, ".hsf", use_normals=True),
        "HSF plain": _export(folder, ".hsf", use_edgebreaker=False, use_normals=True),
        "HSF with holes": _with_holes(_export(folder, ".hsf", use_rounding=False)),
    }


def _stack_seeds(folder: Path) -> dict[str, Sample]:
    return {
        "glTF stacks": _export(folder, ".glb", export_topology_layout="SMALL", modifiers="KEEP"),
        "G4MF stacks": _export(folder, ".g4b", modifiers="NONE"),
        "G4MF packed": _export(folder, ".g4b", is_packed=True, keep_source=True),
        "G4MF cages": _export(folder, ".g4b", modifiers="KEEP"),
    }


def _source_seeds(folder: Path) -> dict[str, Sample]:
    seeds = {}
    scenes = {"rigs": build_rig_scene, "curves": build_curve_scene, "shaders": build_shader_scene}
    for name, build in scenes.items():
        build()
        seeds[f"glTF source of {name}"] = _export(
            folder, ".glb", export_topology_layout="SMALL", export_keep_source=True, export_cameras=True
        )
        seeds[f"G4MF source of {name}"] = _export(folder, ".g4b", keep_source=True)
    for seed in seeds.values():
        seed.focus = ("/source", "/datablocks", "/checksums")
    return seeds


def _cad_seeds(folder: Path) -> dict[str, Sample]:
    export = partial(_export, folder, ".glb")
    return {
        "TM_brep_faces": export(export_cad_faces=True, export_topology_layout="FANS"),
        "KITTYCAD with mesh": export(export_cad_solids="WITH_MESH", export_topology_layout="FANS"),
        "KITTYCAD whole": export(export_cad_solids="WITH_MESH", export_cad_faces=True),
        "KITTYCAD alone": export(export_cad_solids="ONLY"),
    }


def _build_stacks() -> None:
    """Builds a cube whose modifiers refer to other objects, a texture and a node group."""
    harness.clear_scene()
    bpy.ops.curve.primitive_bezier_curve_add()
    curve = bpy.context.object
    bpy.ops.object.add(type="LATTICE")
    lattice = bpy.context.object
    bpy.ops.mesh.primitive_cube_add()
    modifiers = present(bpy.context.object).modifiers
    narrow(modifiers.new("", "CURVE"), bpy.types.CurveModifier).object = curve
    narrow(modifiers.new("", "LATTICE"), bpy.types.LatticeModifier).object = lattice
    clouds = bpy.data.textures.new("Clouds", "CLOUDS")
    narrow(modifiers.new("", "DISPLACE"), bpy.types.DisplaceModifier).texture = clouds
    for modifier_type in ("ARRAY", "BEVEL", "HOOK", "SUBSURF"):
        modifiers.new("", modifier_type)
    group = _build_node_group()
    narrow(modifiers.new("", "NODES"), bpy.types.NodesModifier).node_group = group


def _build_node_group() -> bpy.types.NodeTree:
    """Builds a Geometry Nodes group that subdivides its input inside a repeat zone."""
    tree = bpy.data.node_groups.new("Group", "GeometryNodeTree")
    interface = present(tree.interface)
    interface.new_socket("Geometry", in_out="INPUT", socket_type="NodeSocketGeometry")
    interface.new_socket("Int", in_out="INPUT", socket_type="NodeSocketInt")
    interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    group_input = tree.nodes.new("NodeGroupInput")
    repeat_input = narrow(tree.nodes.new("GeometryNodeRepeatInput"), bpy.types.GeometryNodeRepeatInput)
    subdivide = tree.nodes.new("GeometryNodeSubdivideMesh")
    repeat_output = narrow(tree.nodes.new("GeometryNodeRepeatOutput"), bpy.types.GeometryNodeRepeatOutput)
    group_output = tree.nodes.new("NodeGroupOutput")
    repeat_input.pair_with_output(repeat_output)
    for source, target in pairwise([group_input, repeat_input, subdivide, repeat_output, group_output]):
        tree.links.new(_geometry_socket(outputs_of(source)), _geometry_socket(inputs_of(target)))
    tree.links.new(outputs_of(group_input)["Int"], inputs_of(subdivide)["Level"])
    return tree


def _geometry_socket(sockets: Iterable[bpy.types.NodeSocket]) -> bpy.types.NodeSocket:
    return next(socket for socket in sockets if socket.type == "GEOMETRY")


def _build_cad_scene() -> None:
    harness.clear_scene()
    harness.OPERATORS.import_scene.gltf_bmesh(filepath=str(_FIXTURES / "solids.gltf"), cad_tolerance=0.02)


def _build_scene() -> None:
    """Builds a scene with every kind of mesh data, a camera, a light and a textured material."""
    harness.clear_scene()
    harness.OPERATORS.import_scene.gltf_bmesh(filepath=str(_FIXTURES / "full.glb"), disable_bone_shape=True)
    # Without our extras, a skinned mesh is placed where its triangles are.
    bpy.data.objects["Cube"].location = (0, 0, 0)
    bpy.ops.object.camera_add(rotation=(1, 0, 1))
    bpy.ops.object.light_add(type="SPOT")
    _add_texture(present(bpy.data.materials["A"].node_tree))


def _add_texture(tree: bpy.types.NodeTree) -> None:
    """Gives a material's base colour an image, with a named UV map and a transform."""
    texture = narrow(tree.nodes.new("ShaderNodeTexImage"), bpy.types.ShaderNodeTexImage)
    texture.image = bpy.data.images.new("Paint", 2, 2)
    mapping = tree.nodes.new("ShaderNodeMapping")
    set_socket_value(inputs_of(mapping)["Scale"], (2, 2, 2))
    uvs = narrow(tree.nodes.new("ShaderNodeUVMap"), bpy.types.ShaderNodeUVMap)
    uvs.uv_map = "Second"
    tree.links.new(outputs_of(uvs)["UV"], inputs_of(mapping)["Vector"])
    tree.links.new(outputs_of(mapping)["Vector"], inputs_of(texture)["Vector"])
    tree.links.new(outputs_of(texture)["Color"], inputs_of(tree.nodes["Principled BSDF"])["Base Color"])


def _without(sample: Sample, *keys: str) -> Sample:
    """Returns a copy that has none of these JSON keys, at any depth."""

    def stripped(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: stripped(member) for key, member in value.items() if key not in keys}
        return [stripped(item) for item in value] if isinstance(value, list) else value

    document = stripped(sample.json)
    if absent := [key for key in keys if f'"{key}":' not in json.dumps(sample.json)]:
        raise ValueError(f"the seed has no members named {absent}")
    return Sample(sample.suffix, document, sample.binary)


def _in_parts(sample: Sample) -> Sample:
    """Adds the last mesh's primitives to the first mesh, and gives each column of its loops a view."""
    sample = deepcopy(sample)
    meshes = sample.json["meshes"]
    views = sample.json["bufferViews"]
    loops = meshes[0]["primitives"][0]["extensions"][EXT_BMESH_ENCODING]["loops"]
    start = views[loops.pop("topology")]["byteOffset"]
    topology = np.frombuffer(sample.binary, np.int32, _LOOP_TOPOLOGY_WIDTH * loops["count"], start)
    columns = topology.reshape(-1, _LOOP_TOPOLOGY_WIDTH).T
    for name, values in zip(("vertex", "edge", "face", "next"), columns, strict=False):
        loops[f"topology_{name}"] = len(views)
        views.append({"buffer": 0, "byteOffset": len(sample.binary), "byteLength": values.nbytes})
        sample.binary += values.tobytes()
    meshes[0]["primitives"] += deepcopy(meshes[-1]["primitives"])
    return sample


def _with_holes(sample: Sample) -> Sample:
    """Appends HSF records that Polykeep reads but never writes.

    They are a face with a hole, a tag, an instance of that tag, quantised strips and EdgeBreaker's scheme 2.
    """
    points = np.array([(0, 0, 0), (4, 0, 0), (4, 4, 0), (0, 4, 0), (1, 1, 0), (3, 1, 0), (1, 3, 0)], "<f4")
    faces = struct.pack("<BiB9b", 1, 10, 8, 4, 0, 1, 2, 3, -3, 4, 5, 6)
    shell_with_hole = b"S\x90\4\0\0" + struct.pack("<i", 7) + points.tobytes() + faces
    tag_and_instance = b"q&" + struct.pack("<4iB", 0, 0, -1, 0, 0) + np.eye(4, 3, dtype="<f4").tobytes()
    quantised_points = struct.pack("<Bi6fBi", 1, 7, 0, 0, 0, 4, 4, 4, 12, 32) + bytes(range(32))
    strip_shell = b"S\x95\4\0\0" + quantised_points + faces
    records = shell_with_hole + tag_and_instance + strip_shell + _edgebreaker_shell()
    return Sample(".hsf", {}, sample.binary + records, compress=True)


def _edgebreaker_shell() -> bytes:
    """Returns a small HSF shell that is compressed with EdgeBreaker's scheme 2."""
    bits = "01" + "".join(f"{value + 32767:016b}" for value in (3, 1, 0, 0, 0, 3, 0, 0, 3, 2, 0)) + "011001"
    words = np.packbits(list(map(int, bits.ljust(192, "0")))).view(">u4").astype("<u4").tobytes()
    start = struct.pack(
        "<4B5i4Bi6f3i", 2, 0, 3, 0, 2, 40, 24, 4, 0, 3, 2, 0, 0, 0x60, 0, 0, 0, 3, 3, 3, 2, 2, 2
    )
    block = start + words
    return b"S\x51\0\5" + struct.pack("<i", len(block)) + block


def _compressed(sample: Sample) -> Sample:
    sample = deepcopy(sample)
    sample.compress = True
    sample.json["buffers"][0]["encoding"] = "Zstd"
    return sample


def _in_four_dimensions(sample: Sample) -> Sample:
    sample = _without(sample, "simplexes", "blend", "basis", "seams")
    sample.json["asset"]["dimension"] = 4
    for node in sample.json["nodes"][1:]:
        node |= {"position": [1, 2, 3, 4], "rotor": [0.5, 0.5, 0, 0, 0.5, 0, 0, 0.5]}
    return sample
