"""The names of the landforms."""

LANDFORMS = (
    "plateau",
    "crater_floor",
    "convex_crater_wall",
    "concave_crater_wall",
    "convex_ridge",
    "concave_ridge",
)
