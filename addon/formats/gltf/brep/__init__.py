"""CAD data in glTF: TM_brep_faces and KITTYCAD_boundary_representation."""
