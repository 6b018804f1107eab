"""glTF through the hooks of Blender's own add-on. Only `stock_*` modules import from that add-on."""
