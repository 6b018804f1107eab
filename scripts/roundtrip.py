"""Runs `polykeep verify` with the given arguments, on a built-in scene unless the first names a file."""

import harness  # isort: skip
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from example_scene import save_example_scene

from polykeep import cli


def main(arguments: list[str]) -> int:
    if arguments and not arguments[0].startswith("-"):
        return cli.main(["verify", *arguments])
    with TemporaryDirectory() as folder:
        scene = Path(folder) / "example.blend"
        save_example_scene(scene)
        return cli.main(["verify", str(scene), *arguments])


if __name__ == "__main__":
    harness.exit_now(main(sys.argv[1:]))
