"""Imports STEP and IGES files, which the cascadio package tessellates in a separate process."""
