"""STEP and IGES, which cascadio tessellates in a process of its own."""
