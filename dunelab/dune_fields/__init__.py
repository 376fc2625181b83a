"""Find dune fields in an image."""
