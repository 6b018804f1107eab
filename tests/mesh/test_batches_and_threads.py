"""Work that is batched or shared between threads gives what it gives alone."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.strategies import add_soup, soups

from polykeep.blender.mesh.capture import read_geometry, read_triangles
from polykeep.formats.g4mf.surface_layout import find_turns
from polykeep.mesh.arrays import MIN_THREADED_ROWS, in_blocks
from polykeep.mesh.fans import plan_batch, plan_fans
from polykeep.storage.packing import Packer
from polykeep.storage.zstd import compress, decompress


@given(st.lists(soups(), min_size=2, max_size=4))
def test_a_batch_gives_each_mesh_its_own_fans_and_turns(drawn):
    meshes = [add_soup(soup).data for soup in drawn if soup[1]] or [add_soup(drawn[0]).data]
    models, triangles = [*map(read_geometry, meshes)], [*map(read_triangles, meshes)]
    for model, own, plan, turns in zip(
        models, triangles, plan_batch(models, triangles), find_turns(models), strict=True
    ):
        assert all(map(np.array_equal, plan, plan_fans(model, own)))
        assert np.array_equal(turns, next(find_turns([model])))


@pytest.mark.filterwarnings("error")
def test_both_threads_follow_the_callers_error_settings_and_end():
    values, before = np.arange(8 * MIN_THREADED_ROWS) % 3, threading.active_count()
    with np.errstate(divide="ignore"):
        assert np.array_equal(in_blocks(lambda block: 1 / block, values), 1 / values)
    assert threading.active_count() == before


def test_a_fault_in_any_block_is_raised():
    for place in range(1, 9):
        indices = np.zeros(2 * MIN_THREADED_ROWS, int)
        indices[place * 2**14] = 1
        with pytest.raises(IndexError):
            in_blocks(np.zeros(1).take, indices)


def test_large_arrays_share_a_view_only_if_every_byte_is_equal():
    packer, first = Packer(), np.zeros(2**21, np.uint8)
    second = first.copy()
    second[-2] = 1
    assert [packer.add(array.copy()) for array in (first, second, first, second)] == [0, 1, 0, 1]


@pytest.mark.parametrize("limit", [0, 10, 3000, 2**22])
def test_decompression_crosses_frames_and_stops_at_its_limit(limit):
    parts = [b"a" * 1000, bytes(range(256)) * 2**13]
    frames = b"".join(piece for part in parts for piece in compress([part]))
    assert decompress(frames, limit, "") == b"".join(parts)[:limit]
