"""Reads and writes the CAD extensions of glTF: TM_brep_faces and KITTYCAD_boundary_representation."""
