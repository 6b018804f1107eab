"""Files from the vendor's toolkit, against what that toolkit reads back from them."""

import json
import struct

import bpy
import numpy as np
import pytest
from support.breps import area_and_volume
from support.corpus import corpus_files
from support.driver import refused

from polykeep.formats.hsf.stream_reader import read_stream


def shells_below(segment):
    return [*segment.shells, *(shell for child in segment.children for shell in shells_below(child))]


@pytest.mark.parametrize("path", corpus_files("hsf/*.hsf"))
def test_shells_are_those_that_the_toolkit_reads(hsf, path):
    expected = json.loads(path.with_name(f"{path.name}.json").read_bytes())["shells"]
    shells = [geometry.decode() for geometry in shells_below(read_stream(path.read_bytes()).tree.root)]
    assert len(shells) == len(expected)
    for theirs in expected:
        (ours,) = (
            shell
            for shell in shells
            if shell.face_list.tolist() == theirs["face_list"]
            and np.allclose(
                shell.points.ravel(), theirs["points"], rtol=0, atol=1e-6 * np.ptp(theirs["points"])
            )
        )
        assert ours.is_strips == theirs["tristrips"]
        if "normals" in theirs:
            np.testing.assert_allclose(ours.attributes.normals.ravel(), theirs["normals"], atol=1e-5)
    hsf.load(path)
    assert sum(bool(mesh.polygons) for mesh in bpy.data.meshes) == len(expected)


@pytest.mark.parametrize("path", corpus_files("hsf/bnc.hsf", "hsf/conrod.hsf"))
def test_real_parts_fill_the_files_own_bounds(hsf, path):
    hsf.load(path)
    owners = [obj for obj in bpy.data.objects if obj.type == "MESH"]
    points = np.array([obj.matrix_world @ vertex.co for obj in owners for vertex in obj.data.vertices])
    box = np.reshape(struct.unpack_from("<6f", path.read_bytes(), 21), (2, 3))
    np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], box, atol=1e-3 * np.ptp(box))
    assert all(obj.active_material for obj in owners if obj.data.polygons)
    assert any(obj.data.edges and not obj.data.polygons for obj in owners)
    assert area_and_volume(bpy.data.meshes)[1] > 0
    assert set(hsf.losses) == {"hsf-normals", "hsf-skipped"}


@pytest.mark.parametrize("path", corpus_files("hsf/bnc.hsf", "hsf/conrod.hsf"))
def test_merged_parts_are_valid_and_keep_their_area(hsf, path):
    hsf.load(path)
    area, face_count = (
        area_and_volume(bpy.data.meshes)[0],
        sum(len(mesh.polygons) for mesh in bpy.data.meshes),
    )
    hsf.load(path, merge_coplanar=True)
    assert not any(mesh.validate() for mesh in bpy.data.meshes)
    assert area_and_volume(bpy.data.meshes)[0] == pytest.approx(area, rel=1e-3)
    assert sum(len(mesh.polygons) for mesh in bpy.data.meshes) < 0.9 * face_count


@pytest.mark.parametrize("path", corpus_files("hsf/bnc.hsf"))
def test_file_that_is_cut_short(tmp_path, path):
    (tmp_path / "cut.hsf").write_bytes(path.read_bytes()[:30_000])
    refused(tmp_path / "cut.hsf", "TKE_Start_Compression at byte ")
