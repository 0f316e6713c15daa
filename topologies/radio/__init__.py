"""Radio meshes, after the two papers of Wang and Bohacek. All but `settings` needs NumPy."""
