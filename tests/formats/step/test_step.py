"""STEP files whose sizes, names and colours are known because the test writes them."""

import json
import sys
import time

import bpy
import numpy as np
import pytest
from support.addon import installed
from support.breps import cad_faces, is_closed, stored_types
from support.command import run
from support.step import StepFile

import polykeep

pytestmark = pytest.mark.usefixtures("open_step")
OBLONG, WEDGE = [(0, 0), (10, 0), (10, 20), (0, 20)], [(0, 0), (5, 0), (0, 5)]
RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def block(path, in_inches=False):
    file = StepFile(in_inches)
    file.prism("Block", OBLONG, 30)
    return file.write(path)


def machine(folder):
    """Parts of several colours come first, since cascadio then gives later parts the wrong faces."""
    file = StepFile()
    painted = file.prism("Painted", OBLONG, 30, [RED, GREEN, BLUE, BLUE, BLUE, BLUE])
    wedge = file.prism("Keil \\X2\\00FC\\X0\\", WEDGE, 5, [RED, GREEN])
    slab = file.prism("Slab", OBLONG, 2)
    inner = file.assembly("Inner", ("1", wedge, file.frame((0, 0, 100))))
    outer = file.assembly("Outer", ("2", inner, file.frame((0, 50, 0))))
    pair = file.assembly("Pair", ("left", slab, file.frame()), ("right", slab, file.frame((40, 0, 0))))
    turned = file.frame((200, 0, 0), x=(0, 1, 0))
    file.assembly("Machine", ("3", painted, file.frame()), ("4", outer, turned), ("NAUO5", pair, turned))
    return file.write(folder / "machine.stp")


def box_of(obj):
    points = np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])
    return np.rint(1000 * np.array([points.min(axis=0), points.max(axis=0)])).tolist()


@pytest.mark.parametrize(
    ("in_inches", "options", "box"),
    [
        (False, {}, [[0, 0, 0], [10, 20, 30]]),
        (True, {}, [[0, 0, 0], [254, 508, 762]]),
        (False, {"scale": 10, "up_axis": "Y"}, [[0, -300, 0], [100, 0, 200]]),
    ],
)
def test_true_size_and_upright(open_step, tmp_path, in_inches, options, box):
    assert open_step(block(tmp_path / "pièce 部品.STEP", in_inches), **options) == {}
    (obj,) = bpy.data.objects
    assert (obj.name, box_of(obj), tuple(obj.scale)) == ("Block", box, (1, 1, 1))
    assert (is_closed(obj.data), stored_types(obj.data)) == (True, ["plane"] * 6)


def test_assembly_has_names_colours_and_shared_meshes_and_no_chains(open_step, tmp_path):
    assert open_step(machine(tmp_path)) == {}
    objects = bpy.data.objects
    parents = {"Painted": "Machine", "Keil ü": "Machine", "Pair": "Machine", "left": "Pair", "right": "Pair"}
    assert {obj.name: obj.parent.name for obj in objects if obj.name != "Machine"} == parents
    assert objects["left"].data == objects["right"].data == bpy.data.meshes["Slab"]
    assert box_of(objects["Keil ü"]) == [[145, 0, 100], [150, 5, 105]]
    assert box_of(objects["right"]) == [[180, 40, 0], [200, 50, 2]]
    mesh = objects["Painted"].data
    for face in mesh.polygons:
        color = mesh.materials[face.material_index].node_tree.nodes["Principled BSDF"].inputs[0].default_value
        assert color[:3] == pytest.approx({-1: RED, 1: GREEN, 0: BLUE}[round(face.normal.z)])
    assert_each_polygon_has_its_plane()


def assert_each_polygon_has_its_plane():
    assert len(bpy.data.meshes) == 3
    for mesh in bpy.data.meshes:
        assert (is_closed(mesh), sorted(cad_faces(mesh))) == (True, list(range(len(mesh.polygons))))
        surfaces = installed("blender.cad.storage").load_cad_data(mesh).surfaces
        for face, number in zip(mesh.polygons, cad_faces(mesh), strict=True):
            points = np.array([mesh.vertices[vertex].co for vertex in face.vertices])
            assert np.abs(surfaces[number].frame.local(points)[:, 2]).max() < 1e-8


def test_the_same_assembly_as_cascadios_gltf(gltf, tmp_path):
    import cascadio

    (tmp_path / "machine.glb").write_bytes(cascadio.load(machine(tmp_path).read_bytes(), include_brep=True))
    gltf.load(tmp_path / "machine.glb")
    assert gltf.warnings == []
    assert_each_polygon_has_its_plane()
    assert {obj.name for obj in bpy.data.objects if obj.data} == {"Painted", "Keil ü", "left", "right"}
    assert bpy.data.objects["left"].parent.empty_display_size == pytest.approx(0.01)
    assert len(polykeep.read(tmp_path / "machine.glb")) == 3


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("a.step", lambda _: b"", "it is empty"),
        ("a.step", lambda _: b"solid stl", "not a STEP file"),
        ("a.step", lambda text: text[:900], "damaged, or holds no STEP shapes"),
        ("a.igs", lambda text: text, "holds no IGES shapes"),
    ],
)
def test_bad_file_costs_nothing(tmp_path, name, damage, cause):
    (tmp_path / name).write_bytes(damage(block(tmp_path / "good.step").read_bytes()))
    with pytest.raises(RuntimeError, match=f"Could not import '.*{name}': .*{cause}"):
        bpy.ops.import_scene.polykeep_step(filepath=str(tmp_path / name))
    assert not bpy.data.objects and not bpy.data.meshes


@pytest.mark.parametrize(
    ("entity", "code"),
    [
        ("PRESENTATION_LAYER_ASSIGNMENT('Inner','',(#9))", "cad-layers"),
        ("DIMENSIONAL_SIZE(#9,'diameter')", "cad-annotations"),
        ("DOCUMENT_FILE('bolt.stp','',$,#9,'',$)", "cad-linked-files"),
    ],
)
def test_what_the_converter_drops_is_named(open_step, tmp_path, entity, code):
    file = StepFile()
    file.prism("Block", OBLONG, 30)
    file.add(entity)
    assert open_step(file.write(tmp_path / "a.stp")) == {code: ["a.stp"]}


def test_several_files_of_which_one_is_absent(tmp_path):
    files = [{"name": block(tmp_path / "a.stp").name}, {"name": "b.stp"}, {"name": machine(tmp_path).name}]
    with pytest.raises(RuntimeError, match=r"b\.stp"):
        bpy.ops.import_scene.polykeep_step(directory=str(tmp_path), files=files)
    assert len(bpy.data.meshes) == 4


def queue_of(paths):
    return installed("blender.cad.conversions").Conversions(paths, {})


def test_crash_is_an_error_and_cancelling_leaves_nothing(tmp_path):
    paths = [block(tmp_path / f"{name}.stp") for name in "abc"]
    queue = queue_of(paths)
    assert queue.advance(0) == (paths[0], None)
    queue._running._process.kill()
    while queue.advance(0).path != paths[2]:
        time.sleep(0.01)
    running = queue._running
    queue.close()
    assert running.is_done and not running._log.parent.exists()
    with pytest.raises(Exception, match="the converter crashed"):
        queue.result(paths[0])
    assert [node.name for node in queue.result(paths[1])[0].nodes] == ["Block"]


def test_building_pauses_for_each_face_and_counts_up(tmp_path):
    file = StepFile()
    file.balls("Balls", [(3 * step, 0, 0) for step in range(30)], 1)
    queue = queue_of([file.write(tmp_path / "a.stp")])
    shares = []
    while status := queue.advance(0):
        if status.built is None:
            time.sleep(0.01)
        else:
            shares.append(status.built)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1) and len(set(shares)) > 30
    assert len(queue.result(tmp_path / "a.stp")[0].meshes) == 1 and not bpy.data.meshes


@pytest.mark.parametrize("name", ["PYTHONHOME", "PYTHONPATH"])
def test_another_pythons_variables_do_not_stop_the_converter(open_step, tmp_path, monkeypatch, name):
    (tmp_path / "json.py").write_text("raise SystemExit(5)")
    monkeypatch.setenv(name, str(tmp_path))
    assert open_step(block(tmp_path / "a.stp")) == {}
    assert bpy.data.objects.keys() == ["Block"]


@pytest.mark.parametrize("scale", [1, 100])
def test_empties_are_smaller_than_their_parts(open_step, tmp_path, scale):
    open_step(machine(tmp_path), scale=scale)
    sizes = {obj.name: 1000 * obj.empty_display_size / scale for obj in bpy.data.objects if not obj.data}
    assert sizes == pytest.approx({"Machine": 200 / 5, "Pair": 50 / 5})


def test_without_cascadio_it_names_the_zip_and_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cascadio", None)
    with pytest.raises(RuntimeError, match=r"polykeep-[\d.]+-\w+-\w+64-python3\.\d+\.zip.*step extra"):
        bpy.ops.import_scene.polykeep_step(filepath=str(block(tmp_path / "a.stp")))


def test_read_inspect_and_convert(tmp_path):
    path = block(tmp_path / "a.step")
    (mesh,) = polykeep.read(path)
    assert (mesh.name, mesh.face_sizes.tolist(), mesh.uv_maps) == ("Block", [4] * 6, ["UVMap"])
    assert '"cad_surfaces": {"plane": 6}' in json.dumps(json.loads(run("inspect", "--json", path).out))
    assert run("convert", path, tmp_path / "a.glb").code == 0
    (converted,) = polykeep.read(tmp_path / "a.glb")
    assert np.ptp(converted.positions, axis=0) == pytest.approx([0.01, 0.02, 0.03])
    with pytest.raises(polykeep.FormatError, match="its name must end in"):
        polykeep.write(tmp_path / "b.step", mesh)
