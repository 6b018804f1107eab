"""States the version for the package. A test checks that blender_manifest.toml has the same."""

VERSION = "0.3.0"
