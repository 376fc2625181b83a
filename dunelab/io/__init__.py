"""Scenes, vectors, tables and files. Private: use the names in `dunelab`."""
