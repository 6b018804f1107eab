"""What all formats share for their bytes: checked JSON, packing, URIs, staged files, limits and errors."""
