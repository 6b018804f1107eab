"""G4MF, the Good 4D Model Format: whole scenes, with faces made of edges."""
