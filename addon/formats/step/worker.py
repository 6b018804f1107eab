"""The program that converts one file. It runs by its path, so it imports nothing of Polykeep."""

import json
import sys
from pathlib import Path


def main(job: dict) -> None:
    import cascadio

    data = cascadio.load(
        Path(job["source"]).read_bytes(),
        job["kind"],
        tol_linear=job["millimetres"],
        tol_angular=2 * job["angle"],  # Open CASCADE lets an edge turn by half of this.
        include_brep=True,
    )
    Path(job["target"]).write_bytes(data)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
