"""Other programs' files. They are not part of the project, so their tests skip where they are absent."""

import os
from pathlib import Path

import pytest

_NAMED = os.environ.get("POLYKEEP_CORPUS")
CORPUS = Path(_NAMED) if _NAMED else Path(__file__).resolve().parents[3] / "shared" / "corpus"


def corpus_files(*patterns):
    """Parameters for a test. A corpus that was named must have the files."""
    paths = sorted(path for pattern in patterns for path in CORPUS.glob(pattern))
    assert paths or not _NAMED, f"POLYKEEP_CORPUS has no {patterns}"
    absent = [pytest.param(None, marks=pytest.mark.skip(reason="no corpus"))]
    return [pytest.param(path, id=path.name) for path in paths] or absent
