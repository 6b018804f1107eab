"""The small files that the fuzzer damages: one scene, in a form for each path through our readers."""

import struct
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Any

import harness  # isort: skip
import bpy
import numpy as np
from mutations import Sample

from polykeep.formats.gltf.names import EXT_BMESH_ENCODING

_FIXTURES = Path(__file__).resolve().parents[1] / "tests" / "fixtures" / "format_1"


def make_seeds(folder: Path) -> dict[str, Sample]:
    _build_scene()

    def exported(suffix: str, operator: Callable[..., object], **options: Any) -> Sample:
        path = folder / f"seed{suffix}"
        operator(filepath=str(path), **options)
        return Sample.parse(suffix, path.read_bytes())

    operators = harness.OPERATORS.export_scene
    seeds = {
        f"glTF {layout}": exported(".glb", operators.gltf_bmesh, export_topology_layout=layout)
        for layout in ("FULL", "JSON", "SMALL", "FANS")
    } | {
        f"G4MF {revision}": exported(".g4b", operators.g4mf, revision=revision, use_volumes=True)
        for revision in ("2026-07", "2025-09")
    }
    seeds["G4MF runtime"] = exported(".g4b", operators.g4mf, use_topology=False)
    # Without checksums, damaged bytes get as far as the mesh checker.
    seeds["glTF without checksums"] = _without(seeds["glTF FULL"], "checksums", "fingerprint")
    for name in ("glTF FULL", "glTF JSON", "G4MF 2026-07", "G4MF 2025-09"):
        seeds[f"{name}, no extras"] = _without(seeds[name], "polykeep")
    seeds["glTF in parts"] = _in_parts(seeds["glTF FULL, no extras"])
    seeds["G4MF compressed"] = _compressed(seeds["G4MF 2026-07"])
    seeds["G4MF 4D"] = _in_four_dimensions(seeds["G4MF 2026-07, no extras"])
    for surface in (each for mesh in seeds["G4MF runtime"].json["meshes"] for each in mesh["surfaces"]):
        surface["polytopeSimplexes"] = True
    seeds["HSF"] = exported(".hsf", operators.hsf, use_normals=True)
    seeds["HSF plain"] = exported(".hsf", operators.hsf, use_edgebreaker=False, use_normals=True)
    seeds["HSF with holes"] = _with_holes(exported(".hsf", operators.hsf, use_rounding=False))
    _build_stacks()
    seeds["glTF stacks"] = exported(
        ".glb", operators.gltf_bmesh, export_topology_layout="SMALL", modifiers="KEEP"
    )
    seeds["G4MF stacks"] = exported(".g4b", operators.g4mf, modifiers="NONE")
    seeds["G4MF cages"] = exported(".g4b", operators.g4mf, modifiers="KEEP")
    _build_cad_scene()
    as_fans = {"export_topology_layout": "FANS"}
    seeds["TM_brep_faces"] = exported(".glb", operators.gltf_bmesh, export_cad_faces=True, **as_fans)
    seeds["KITTYCAD with mesh"] = exported(
        ".glb", operators.gltf_bmesh, export_cad_solids="WITH_MESH", **as_fans
    )
    seeds["KITTYCAD whole"] = exported(
        ".glb", operators.gltf_bmesh, export_cad_solids="WITH_MESH", export_cad_faces=True
    )
    seeds["KITTYCAD alone"] = exported(".glb", operators.gltf_bmesh, export_cad_solids="ONLY")
    return seeds


def _build_stacks() -> None:
    harness.clear_scene()
    bpy.ops.curve.primitive_bezier_curve_add()
    path = bpy.context.object
    bpy.ops.object.add(type="LATTICE")
    lattice = bpy.context.object
    bpy.ops.mesh.primitive_cube_add()
    obj: Any = bpy.context.object
    obj.modifiers.new("", "CURVE").object, obj.modifiers.new("", "LATTICE").object = path, lattice
    obj.modifiers.new("", "DISPLACE").texture = bpy.data.textures.new("Clouds", "CLOUDS")
    for kind in ("ARRAY", "BEVEL", "HOOK", "SUBSURF"):
        obj.modifiers.new("", kind)
    tree: Any = bpy.data.node_groups.new("Group", "GeometryNodeTree")
    for side, kind in (("INPUT", "Geometry"), ("INPUT", "Int"), ("OUTPUT", "Geometry")):
        tree.interface.new_socket(kind, in_out=side, socket_type=f"NodeSocket{kind}")
    kinds = (
        "NodeGroupInput",
        "GeometryNodeRepeatInput",
        "GeometryNodeSubdivideMesh",
        "GeometryNodeRepeatOutput",
    )
    start, first, step, last, end = map(tree.nodes.new, (*kinds, "NodeGroupOutput"))
    first.pair_with_output(last)
    for source, target in ((start, first), (first, step), (step, last), (last, end)):
        tree.links.new(
            *(
                next(each for each in side if each.type == "GEOMETRY")
                for side in (source.outputs, target.inputs)
            )
        )
    tree.links.new(start.outputs["Int"], step.inputs["Level"])
    obj.modifiers.new("", "NODES").node_group = tree


def _build_cad_scene() -> None:
    harness.clear_scene()
    harness.OPERATORS.import_scene.gltf_bmesh(filepath=str(_FIXTURES / "solids.gltf"), cad_tolerance=0.02)


def _build_scene() -> None:
    harness.clear_scene()
    harness.OPERATORS.import_scene.gltf_bmesh(filepath=str(_FIXTURES / "full.glb"), disable_bone_shape=True)
    # Another program's skinned mesh is where its triangles are.
    bpy.data.objects["Cube"].location = (0, 0, 0)
    bpy.ops.object.camera_add(rotation=(1, 0, 1))
    bpy.ops.object.light_add(type="SPOT")
    tree: Any = bpy.data.materials["A"].node_tree
    texture, mapping, uvs = (tree.nodes.new(f"ShaderNode{kind}") for kind in ("TexImage", "Mapping", "UVMap"))
    texture.image, uvs.uv_map = bpy.data.images.new("Paint", 2, 2), "Second"
    mapping.inputs["Scale"].default_value = (2, 2, 2)
    tree.links.new(uvs.outputs["UV"], mapping.inputs["Vector"])
    tree.links.new(mapping.outputs["Vector"], texture.inputs["Vector"])
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])


def _without(sample: Sample, *keys: str) -> Sample:
    def stripped(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: stripped(member) for key, member in value.items() if key not in keys}
        return [stripped(item) for item in value] if isinstance(value, list) else value

    return Sample(sample.suffix, stripped(sample.json), sample.binary)


def _in_parts(sample: Sample) -> Sample:
    """The first and last meshes become one, with topology on each primitive and a view for each link."""
    sample = deepcopy(sample)
    meshes, views = sample.json["meshes"], sample.json["bufferViews"]
    loops = meshes[0]["primitives"][0]["extensions"][EXT_BMESH_ENCODING]["loops"]
    start = views[loops.pop("topology")]["byteOffset"]
    links = np.frombuffer(sample.binary, np.int32, 7 * loops["count"], start).reshape(-1, 7).T
    for name, values in zip(("vertex", "edge", "face", "next"), links, strict=False):
        loops[f"topology_{name}"] = len(views)
        views.append({"buffer": 0, "byteOffset": len(sample.binary), "byteLength": values.nbytes})
        sample.binary += values.tobytes()
    meshes[0]["primitives"] += deepcopy(meshes[-1]["primitives"])
    return sample


def _with_holes(sample: Sample) -> Sample:
    """What we never write: a face with a hole, a tag, an instance of it, quantised strips and scheme 2."""
    points = np.array([(0, 0, 0), (4, 0, 0), (4, 4, 0), (0, 4, 0), (1, 1, 0), (3, 1, 0), (1, 3, 0)], "<f4")
    faces = struct.pack("<BiB9b", 1, 10, 8, 4, 0, 1, 2, 3, -3, 4, 5, 6)
    holed = b"S\x90\4\0\0" + struct.pack("<i", 7) + points.tobytes() + faces
    repeat = b"q&" + struct.pack("<4iB", 0, 0, -1, 0, 0) + np.eye(4, 3, dtype="<f4").tobytes()
    quantised = struct.pack("<Bi6fBi", 1, 7, 0, 0, 0, 4, 4, 4, 12, 32) + bytes(range(32))
    digits = "01" + "".join(f"{each + 32767:016b}" for each in (3, 1, 0, 0, 0, 3, 0, 0, 3, 2, 0)) + "011001"
    words = np.packbits(list(map(int, digits.ljust(192, "0")))).view(">u4").astype("<u4").tobytes()
    block = (
        struct.pack("<4B5i4Bi6f3i", 2, 0, 3, 0, 2, 40, 24, 4, 0, 3, 2, 0, 0, 0x60, 0, 0, 0, 3, 3, 3, 2, 2, 2)
        + words
    )
    walked = b"S\x51\0\5" + struct.pack("<i", len(block)) + block
    return Sample(
        ".hsf", {}, sample.binary + holed + repeat + b"S\x95\4\0\0" + quantised + faces + walked, True
    )


def _compressed(sample: Sample) -> Sample:
    sample = deepcopy(sample)
    sample.compress, sample.json["buffers"][0]["encoding"] = True, "Zstd"
    return sample


def _in_four_dimensions(sample: Sample) -> Sample:
    sample = _without(sample, "simplexes", "blend", "basis", "scale", "seams")
    sample.json["asset"]["dimension"] = 4
    for node in sample.json["nodes"][1:]:
        node |= {"position": [1, 2, 3, 4], "rotor": [0.5, 0.5, 0, 0, 0.5, 0, 0, 0.5]}
    return sample
