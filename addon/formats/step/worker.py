"""Converts one STEP or IGES file to binary glTF. It runs as a script, so it imports nothing of Polykeep."""

import json
import sys
from pathlib import Path
from typing import Literal, TypedDict


class Job(TypedDict):
    """The settings of one conversion, which the script gets as JSON in its only argument."""

    source: str
    target: str
    file_type: Literal["step", "iges"]
    # A chord may be this far from its arc, and the arc may turn by this many radians along it.
    millimetres: float
    angle: float


def main(job: Job) -> None:
    import cascadio

    data = cascadio.load(
        Path(job["source"]).read_bytes(),
        job["file_type"],
        tol_linear=job["millimetres"],
        # Open CASCADE lets an edge turn by half of this tolerance.
        tol_angular=2 * job["angle"],
        include_brep=True,
    )
    Path(job["target"]).write_bytes(data)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
