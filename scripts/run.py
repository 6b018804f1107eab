"""Sets up all that a task needs in a virtual environment inside the checkout, then runs it.

Needs only Python. The environment takes Blender 4.5 under Python 3.11 and Blender 5.2 under 3.13.
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
PYTHON_FOR_BLENDER = {"4.5": "3.11", "5.2": "3.13"}
NODE_PACKAGES = ["gltf-validator@2.0.0-dev.3.10", "@gltf-transform/cli@4.5.1", "gltfpack@1.3.0"]
NODE_PACKAGES += ["@cesium/engine@26.6.0", "assimpjs@0.0.10", "obj2gltf@3.2.0"]
# What the bpy wheel links against on Debian and Ubuntu, even with no display.
SYSTEM_LIBRARIES = [
    *("libegl1", "libgl1", "libice6", "libsm6", "libx11-6", "libxext6", "libxfixes3"),
    *("libxi6", "libxkbcommon0", "libxrender1", "libxt6", "libxxf86vm1"),
]
# Each task's extra in pyproject.toml, and its commands.
TASKS = {
    "roundtrip": ("bpy", [[str(PROJECT / "scripts" / "roundtrip.py")]]),
    "polykeep": ("bpy", [["-m", "polykeep"]]),
    "figures": ("bpy", [[str(PROJECT / "scripts" / "figures.py")]]),
    "material-picture": ("bpy", [[str(PROJECT / "scripts" / "material_picture.py")]]),
    "material-differences": ("bpy", [[str(PROJECT / "scripts" / "material_differences.py")]]),
    "fuzz": ("bpy", [[str(PROJECT / "scripts" / "fuzz.py")]]),
    "benchmark": ("bpy", [["-m", "benchmark"]]),
    "benchmark-hsf": ("benchmark", [[str(PROJECT / "scripts" / "benchmark_hsf.py")]]),
    "benchmark-cad": ("benchmark", [[str(PROJECT / "scripts" / "benchmark_cad.py")]]),
    "build": ("bpy", [[str(PROJECT / "scripts" / "build_extension.py")]]),
    "set-up": ("test", []),
    "test": ("test", [["-m", "pytest", "--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal"]]),
    "lint": (
        "lint",
        [
            ["-m", "ruff", "check"],
            ["-m", "ruff", "format", "--check"],
            [str(PROJECT / "scripts" / "check_types.py")],
        ],
    ),
}


def succeeds(*command: str | Path) -> bool:
    """Runs a command silently, and tells whether it succeeded."""
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def find_python(version: str) -> list[str] | None:
    """Returns the command that starts this version of Python, or None if it is not installed."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    paths = [
        sys.executable,
        shutil.which(f"python{version}"),
        *pyenv.glob(f"versions/{version}.*/bin/python"),
    ]
    candidates = [[str(path)] for path in paths if path]
    # On Windows, the launcher is often the only way to reach a second Python.
    if launcher := shutil.which("py"):
        candidates.append([launcher, f"-{version}"])
    version_check = f"import ensurepip, sys; sys.exit('%d.%d' % sys.version_info[:2] != '{version}')"
    return next((python for python in candidates if succeeds(*python, "-c", version_check)), None)


def create_environment(blender: str | None) -> Path:
    """Finds or creates the virtual environment for a release of Blender, and returns its Python."""
    releases = [blender] if blender else list(PYTHON_FOR_BLENDER)
    for release in releases:
        folder = PROJECT / f".venv-{release}"
        python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if python.exists():
            return python
        if base := find_python(PYTHON_FOR_BLENDER[release]):
            subprocess.run([*base, "-m", "venv", folder], check=True)
            return python
    wanted = " or ".join(PYTHON_FOR_BLENDER[release] for release in releases)
    raise SystemExit(
        f"Blender's Python module needs Python {wanted} with venv. Install it and run this again."
    )


def _dependency_hash() -> str:
    """Returns a hash that changes whenever the environment must be installed again."""
    project = (PROJECT / "pyproject.toml").read_bytes()
    version = (PROJECT / "addon" / "version.py").read_bytes()
    return hashlib.sha256(project + version + str(NODE_PACKAGES).encode()).hexdigest()


def install(python: Path, extra: str) -> None:
    """Installs the project with one of its extras, unless the environment is up to date."""
    environment = python.parent.parent
    stamp = environment / f"installed-{extra}"
    dependency_hash = _dependency_hash()
    if stamp.exists() and stamp.read_text() == dependency_hash:
        return
    print(f"Setting up {environment.name}; the first time, this downloads about 400 MB.", file=sys.stderr)
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", "--editable", f"{PROJECT}[{extra}]"], check=True
    )
    install_system_libraries(python)
    if extra == "test":
        npm = python.parent / "npm"
        subprocess.run(
            [npm, "install", "--silent", "--no-save", "--prefix", environment, *NODE_PACKAGES], check=True
        )
    stamp.write_text(dependency_hash)


def install_system_libraries(python: Path) -> None:
    """Installs the libraries that bpy needs, if it cannot start. Without root, says how to instead."""
    attempt = subprocess.run(
        [python, "-c", "import bpy"], capture_output=True, text=True, errors="replace", check=False
    )
    if attempt.returncode == 0:
        return
    command = ["apt-get", "install", "--yes", "--no-install-recommends", *SYSTEM_LIBRARIES]
    if not (shutil.which("apt-get") and os.geteuid() == 0):
        raise SystemExit(
            f"Blender cannot start:\n{attempt.stderr}\nOn Debian or Ubuntu: sudo {' '.join(command)}"
        )
    subprocess.run(["apt-get", "update"], check=True)
    subprocess.run(command, check=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--blender", choices=PYTHON_FOR_BLENDER, help="default: the first whose Python is found"
    )
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to the task")
    options = parser.parse_args()
    extra, commands = TASKS[options.task]
    try:
        python = create_environment(options.blender)
        install(python, extra)
    except subprocess.CalledProcessError as error:
        raise SystemExit(f"Set-up failed: {error}") from None
    # The user's own paths are relative to where they are; the checks run in the checkout.
    folder = None if extra == "bpy" else PROJECT
    environment = os.environ | {"PYTHONPATH": str(PROJECT / "scripts")}
    for command in commands:
        result = subprocess.run(
            [python, *command, *options.arguments], cwd=folder, env=environment, check=False
        )
        if result.returncode:
            return result.returncode
    return 0


if __name__ == "__main__":
    sys.exit(main())
