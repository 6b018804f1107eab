"""The Khronos glTF validator, kept running so that every file a test writes can go through it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

NODE = shutil.which("node", path=Path(sys.executable).parent) or "node"
NODE_MODULES = Path(sys.prefix) / "node_modules"


class Validator:
    def __enter__(self):
        assert (NODE_MODULES / "gltf-validator").is_dir(), "run the tests with: python3 scripts/run.py test"
        self._process = subprocess.Popen(
            [NODE, Path(__file__).with_suffix(".cjs")],
            env=os.environ | {"NODE_PATH": str(NODE_MODULES)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def errors(self, path):
        print(json.dumps(str(path)), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())
