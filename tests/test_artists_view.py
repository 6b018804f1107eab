"""What an artist sees: tooltips, progress, and the line with which a run ends."""

import bpy
import pytest
from support.addon import installed
from support.scenes import add_cube

OPERATORS = [
    (way, name) for way in ("export_scene", "import_scene") for name in ("gltf_bmesh", "g4mf", "hsf")
]


@pytest.mark.parametrize(("way", "name"), OPERATORS)
def test_every_option_has_a_tooltip(way, name):
    own, stock = (
        getattr(getattr(bpy.ops, way), operator_name).get_rna_type() for operator_name in (name, "gltf")
    )
    inherited = stock.properties.keys() if name == "gltf_bmesh" else ["rna_type"]
    options = [prop for prop in own.properties if not prop.is_hidden and prop.identifier not in inherited]
    described = [own, *options, *(item for prop in options for item in getattr(prop, "enum_items", ()))]
    assert [entry.identifier for entry in described if len(entry.description.split()) < 3] == []


def last_report(capfd, operator, path, **options):
    capfd.readouterr()
    operator(filepath=str(path), **options)
    return [line for line in capfd.readouterr().out.splitlines() if line.startswith(("Info: ", "Warning: "))][
        -1
    ]


@pytest.mark.parametrize(
    ("name", "file", "verb"), [("gltf_bmesh", "a.glb", "Restored"), ("g4mf", "a.g4b", "Imported")]
)
def test_last_line_says_what_was_kept_and_what_was_not(example, tmp_path, capfd, name, file, verb):
    export, path = getattr(bpy.ops.export_scene, name), tmp_path / file
    kept = "4 meshes with n-gons, quads, seams, edge creases and more"
    assert last_report(capfd, export, path) == f"Info: Exported {kept}. No warnings"
    bpy.data.objects["Crate"].modifiers.new("Cloth", "CLOTH")
    lost = "Modifiers were neither applied nor exported: Crate (Cloth)"
    assert last_report(capfd, export, path) == f"Info: Exported {kept}. {lost}"
    assert (
        last_report(capfd, getattr(bpy.ops.import_scene, name), path)
        == f"Info: {verb} {kept}. Nothing was left out"
    )


def test_last_line_of_lossy_files(tmp_path, capfd):
    cube = add_cube()
    line = last_report(capfd, bpy.ops.export_scene.hsf, tmp_path / "a.hsf")
    assert line.startswith("Info: Exported 1 mesh with shapes and colors alone. No warnings (")
    cube.constraints.new("LIMIT_SCALE")
    cube.data.uv_layers.new()
    line = last_report(capfd, bpy.ops.export_scene.hsf, tmp_path / "a.hsf")
    assert "colors alone. Constraints were not exported: Cube (Limit Scale) (and " in line
    assert line.endswith(" in the Info editor)")
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"))
    line = last_report(capfd, bpy.ops.import_scene.gltf_bmesh, tmp_path / "a.glb")
    assert line == "Info: Imported as triangles, because the file has no topology"


@pytest.mark.parametrize(("name", "file"), [("gltf_bmesh", "a.glb"), ("g4mf", "a.g4b"), ("hsf", "a.hsf")])
def test_progress_rises_and_ends(tmp_path, monkeypatch, name, file):
    for number in range(5):
        add_cube(f"Cube {number}")
    progress, shown = installed("blender.progress").Progress, []
    advance, close = progress.advance, progress.close
    monkeypatch.setattr(progress, "advance", lambda self: (advance(self), shown.append(self.percent)))
    monkeypatch.setattr(progress, "close", lambda self: (close(self), shown.append("end")))
    for way in (bpy.ops.export_scene, bpy.ops.import_scene):
        shown.clear()
        getattr(way, name)(filepath=str(tmp_path / file))
        *percents, end = shown
        assert (end, percents[0], sorted(percents)) == ("end", 0, percents)
        assert len(set(percents)) > 5
