"""Files that ask for too much, names that look like paths, and disks that take no more."""

import json
import os
import subprocess
import sys
import tempfile
import zlib
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np
import pytest
import zstandard
from support.addon import installed
from support.documents import Document
from support.driver import refused
from support.g4mf import binary_file
from support.other_writer import OtherFile
from support.scenes import add_attribute, add_cube, add_mesh
from support.states import object_state

resource = pytest.importorskip("resource")
FUZZ = Path(__file__).resolve().parents[1] / "scripts" / "fuzz.py"
EXPORTS = {"scene.glb": "gltf_bmesh", "scene.gltf": "gltf_bmesh", "scene.g4b": "g4mf", "scene.g4tf": "g4mf"}


def triangle_document():
    document = Document()
    document.mesh(document.polygon_surface())
    return document


def test_greedy_files_under_a_cap_on_memory_and_time(tmp_path):
    endless = zstandard.compress(b" " * 2**26) * 64  # 4 GiB
    document = triangle_document().json
    buffer = {"byteLength": 2**32, "chunk": 1, "encoding": "Zstd"}
    # Each of these is within the allowance, but not all together.
    many = triangle_document()
    many.json["buffers"] = [buffer | {"byteLength": 2**27}] * 2
    many.json["bufferViews"][0]["buffer"] = 1
    for name, content in (("buffer", document | {"buffers": [buffer]}), ("buffers", many.json)):
        text = (b"JSON", bytes(4), json.dumps(content).encode())
        (tmp_path / f"{name}.g4b").write_bytes(binary_file(text, (b"BLOB", b"Zstd", endless)))
    (tmp_path / "json.g4b").write_bytes(binary_file((b"JSON", b"Zstd", endless)))
    packer = zlib.compressobj(9)
    block = packer.compress(bytes(2**24)) + packer.flush(zlib.Z_FULL_FLUSH)
    (tmp_path / "zlib.hsf").write_bytes(b";; HSF V7.00 \nZ" + block + block[2:] * 11)
    file = OtherFile("FB_ngon_encoding")
    file.draw(extension={})
    file.json["accessors"][0] = {"count": 2**31 - 1, "componentType": 5126, "type": "VEC3"}
    file.write(tmp_path)

    paths = sorted(tmp_path.iterdir())
    assert max(path.stat().st_size for path in paths) < 200_000
    result = subprocess.run([sys.executable, FUZZ, *paths], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("far more than the file's size can account for") == 5


def test_our_own_files_never_inflate_beyond_the_limit(g4mf):
    mesh = add_mesh([]).data
    mesh.vertices.add(3_000_000)
    file = g4mf.round_trip(use_compression=True)
    assert [encoding for _, encoding, _ in file.chunks] == [b"Zstd", bytes(4)]
    assert len(bpy.data.meshes["Mesh"].vertices) == 3_000_000


def test_deep_hierarchy(g4mf):
    document = Document()
    document.nodes(*({"children": [index + 2]} for index in range(4096)), {})
    refused(document.write(g4mf.folder), "/nodes/4097 has more than 4096 ancestors")
    parent = None
    for index in range(4096):
        child = bpy.data.objects.new(f"{index:04}", None)
        child.parent, parent = parent, child
        bpy.context.collection.objects.link(child)
    with pytest.raises(RuntimeError, match="'4095' is 4096 levels deep"):
        g4mf.export()
    bpy.data.objects.remove(parent)
    g4mf.run(bpy.ops.export_scene.g4mf, filepath=str(g4mf.folder / "deep.g4b"))
    g4mf.load(g4mf.folder / "deep.g4b")
    assert bpy.data.objects["4094"].parent.name == "4093"


def test_subdivision_that_would_use_up_all_memory_is_hidden(g4mf, monkeypatch):
    trial = installed("blender.objects.trial")
    monkeypatch.setattr(trial, "LIMITS", trial.Limits(memory_bytes=2**28))
    add_cube().modifiers.new("Subdivision", "SUBSURF")
    file = g4mf.export()
    object_state(file.node("Cube"))["modifiers"][0]["settings"]["levels"] = 11
    file.save()
    g4mf.load(file.path)
    (modifier,) = bpy.data.objects["Cube"].modifiers
    assert (modifier.levels, modifier.show_viewport) == (11, False)
    assert g4mf.losses["runaway-modifiers"] == [("Cube", "it takes too much memory")]


@pytest.mark.parametrize(
    "uri", ["link.bin", "inside/../../data.bin", "%2e%2e%2fdata.bin", "{folder}/data.bin"]
)
def test_no_spelling_of_a_uri_leaves_the_folder(tmp_path, uri):
    document, uri = triangle_document(), uri.format(folder=tmp_path)
    (tmp_path / "model" / "inside").mkdir(parents=True)
    (tmp_path / "data.bin").write_bytes(document.data)
    (tmp_path / "model" / "link.bin").symlink_to(tmp_path / "data.bin")
    document.json["buffers"] = [{"byteLength": len(document.data), "uri": uri}]
    refused(document.write(tmp_path / "model"), f"/buffers/0/uri names '{uri}', which is outside")


def test_names_from_a_file_never_choose_a_path(g4mf):
    name, folder = "../../escaped", g4mf.folder / "one" / "two" / "three"
    obj, material = add_cube(name), bpy.data.materials.new(name)
    add_attribute(obj.data, name, "FLOAT2", "CORNER", [(0, 1)], "vector")
    obj.data.materials.append(material)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.new(name, 2, 2)
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    g4mf.round_trip("one/two/three/scene.g4tf", export_format="G4TF_SEPARATE")
    assert bpy.data.images.keys() == [name]

    bpy.ops.export_scene.gltf_bmesh(filepath=str(folder / "scene.gltf"))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "scene.blend"))
    bpy.ops.file.unpack_all(method="WRITE_ORIGINAL")
    files = [path for path in g4mf.folder.rglob("*") if path.is_file()]
    assert sum(path.suffix == ".png" for path in files) == 2
    assert [path for path in files if not path.is_relative_to(folder)] == []


@contextmanager
def full_disk(_folder):
    """Writes fail part of the way through, as they do when space runs out."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        yield "File too large"
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def read_only(folder):
    """Root may write anywhere, so it acts as an ordinary user for the while."""
    user = os.geteuid()
    folder.chmod(0o555)
    os.seteuid(user or 65534)
    try:
        yield "Permission denied"
    finally:
        os.seteuid(user)
        folder.chmod(0o755)


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize("obstacle", [full_disk, read_only])
def test_export_that_cannot_be_written_leaves_the_old_files(name, obstacle):
    export = getattr(bpy.ops.export_scene, EXPORTS[name])
    mesh = add_cube().data
    # Not in `tmp_path`, which only its obj may enter.
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        export(filepath=str(folder / name))
        files = {path: path.read_bytes() for path in folder.iterdir()}
        mesh.vertices.add(100_000)
        mesh.vertices.foreach_set("co", np.random.default_rng(0).random(3 * len(mesh.vertices)))
        with (
            obstacle(folder) as cause,
            pytest.raises(RuntimeError, match=f"Could not export '.*{name}': {cause}"),
        ):
            export(filepath=str(folder / name))
        assert {path: path.read_bytes() for path in folder.iterdir()} == files
