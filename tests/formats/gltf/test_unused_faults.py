"""A fault in a part that the import does not need gets a warning. In a used part, it refuses the file."""

import numpy as np
import pytest
from support.driver import refused, replace_at
from support.polygons import only_mesh
from support.varied_gltf import PlainFile, fans, grid

import polykeep
from polykeep.files import find_faults
from polykeep.scene.losses import Losses

PRIMITIVE = "/meshes/0/primitives/0"
TEXTURED = {"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}
HUGE = {"count": 2**31 - 1, "componentType": 5126, "type": "VEC3"}


def square():
    points, faces = grid(1)
    file = PlainFile()
    file.add_primitive(fans(faces), POSITION=points)["material"] = 0
    return file


def stripped_image(file):
    file.json["textures"] = [{"source": 0}]
    file.json["materials"][1] = TEXTURED
    return "/textures/0/source", (f"{PRIMITIVE}/material", 1)


def texture_of_an_extension(file):
    file.json["textures"] = [{"sampler": 3}]
    clearcoat = {"KHR_materials_clearcoat": {"clearcoatTexture": {"index": 0}}}
    return "/textures/0/sampler", ("/materials/0/extensions", clearcoat)


def material_of_a_variant(file):
    file.json["materials"][1] = {"emissiveFactor": [1]}
    variants = {"KHR_materials_variants": {"mappings": [{"material": 1, "variants": [0]}]}}
    return "/materials/1/emissiveFactor", (f"{PRIMITIVE}/extensions", variants)


def mesh_beyond_its_vertices(file):
    primitive = file.primitives[0] | {"indices": file.accessor([0, 1, 9], "uint32")}
    file.json["meshes"].append({"primitives": [primitive]})
    return "/meshes/1/primitives/0/indices", ("/nodes/0/mesh", 1)


def mesh_of_an_endless_accessor(file):
    file.json["accessors"].append(HUGE)
    file.json["meshes"].append({"primitives": [{"attributes": {"POSITION": 2}, "mode": 0}]})
    return "/accessors/2/count", ("/nodes/0/mesh", 1)


def accessor_beyond_its_view(file):
    file.json["accessors"].append(file.json["accessors"][0] | {"byteOffset": 8})
    return "/accessors/2 needs", (f"{PRIMITIVE}/attributes/NORMAL", 2)


def accessor_of_instances(file):
    file.json["accessors"].append(HUGE)
    instances = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}
    return "/accessors/2/count", ("/nodes/0/extensions", instances)


def camera_without_a_lens(file):
    file.json["cameras"] = [{"type": "perspective", "perspective": {}}]
    return "/cameras/0/perspective/yfov", ("/nodes/0/camera", 0)


def sampler_without_a_channel(file):
    sampler = {"input": file.accessor([np.nan]), "output": file.accessor([(0, 0, 0)])}
    file.json["animations"] = [{"samplers": [sampler], "channels": []}]
    channel = {"sampler": 0, "target": {"node": 0, "path": "translation"}}
    return "/animations/0/samplers/0/input", ("/animations/0/channels", [channel])


def weights_without_a_skin(file):
    file.primitives[0]["attributes"]["WEIGHTS_0"] = file.accessor([(np.nan,) * 4] * 4)
    file.json["nodes"].append({})
    file.json["skins"] = [{"joints": [1]}]
    return f"{PRIMITIVE}/attributes/WEIGHTS_0", ("/nodes/0/skin", 0)


def skin_of_an_empty(file):
    file.json["nodes"].append({"skin": 4})
    return "/nodes/1/skin", ("/nodes/1/mesh", 0)


def assert_opens(gltf, path, fault):
    for rebuilds in (False, True):
        gltf.load(path, rebuild_polygons=rebuilds, disable_bone_shape=True)
        assert len(only_mesh().polygons) == (1 if rebuilds else 2)
        assert fault in str(gltf.losses["gltf-unused-faults"])
    with pytest.warns(UserWarning, match=fault):
        assert len(polykeep.read(path)[0].face_sizes) == 2
    unchecked = Losses()
    assert fault.split()[0] in str([find_faults(path, False, unchecked), *unchecked])


@pytest.mark.parametrize(
    "damage",
    [
        stripped_image,
        texture_of_an_extension,
        material_of_a_variant,
        mesh_beyond_its_vertices,
        mesh_of_an_endless_accessor,
        accessor_beyond_its_view,
        accessor_of_instances,
        camera_without_a_lens,
        sampler_without_a_channel,
        weights_without_a_skin,
        skin_of_an_empty,
    ],
)
def test_a_fault_refuses_the_file_only_once_it_is_used(gltf, damage):
    file = square()
    fault, use = damage(file)
    assert_opens(gltf, file.write(gltf.folder), fault)
    replace_at(file.json, *use)
    refused(file.write(gltf.folder), fault)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (f"{PRIMITIVE}/attributes/TANGENT", -1),
        (f"{PRIMITIVE}/targets", [{"POSITION": 0, "NORMAL": -1, "TANGENT": 99}]),
        ("/accessors/0/min", [None, 0, 0]),
        ("/bufferViews/0/target", -1),
        ("/samplers", [{"magFilter": -1}]),
        ("/asset/generator", 5),
    ],
)
def test_a_member_that_no_import_reads(gltf, path, value):
    file = square()
    replace_at(file.json, path, value)
    assert_opens(gltf, file.write(gltf.folder), path)


def test_vertices_and_bytes_that_nothing_draws(gltf):
    points, faces = grid(1)
    file = PlainFile()
    file.add_primitive(fans(faces), POSITION=[*points, (np.nan, 0, 0)], TEXCOORD_0=[(0, 0)] * 4)
    file.json["bufferViews"][-1]["byteLength"] += 400
    gltf.load(file.write(gltf.folder), rebuild_polygons=True)
    assert [len(face.vertices) for face in only_mesh().polygons] == [4]
