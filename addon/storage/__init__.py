"""The file handling that all formats share: checked JSON, packing, URIs, staging, limits and errors."""
