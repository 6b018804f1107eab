"""Whatever a scene combines, each object draws the same after an import, or a warning says that it does not.

Set POLYKEEP_SCENES to the number of scenes for a longer run.
"""

import os

import pytest
from support.combined_trips import take_trip

SCENES = int(os.environ.get("POLYKEEP_SCENES", "50"))


@pytest.mark.parametrize("seed", range(SCENES))
def test_every_object_is_drawn_the_same_or_named(request, seed):
    outcome = take_trip(request.getfixturevalue("gltf" if seed % 2 else "g4mf"), seed)
    assert outcome.changed <= outcome.named.get("changed-shapes", set()), outcome
