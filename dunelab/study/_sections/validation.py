"""The [validate] section of study.toml."""

from typing import Literal

from pydantic import Field

from dunelab.study._sections.base import Section


class ValidateSettings(Section):
    """The comparison with a reference map. Distances are in metres, or pixels."""

    tolerance: float | None = Field(
        None,
        gt=0,
        description="A line this near the reference is a hit. Left out: five pixels.",
    )
    lines: Literal["dunes", "slipfaces", "all"] = Field(
        "dunes", description='Which lines to score: "dunes", "slipfaces" or "all" that were found.'
    )
    coverage: Literal["scene", "hull"] = Field(
        "scene",
        description='Where the reference is complete, unless inputs.reference_area says: "scene", '
        'or "hull" for the convex hull of its lines.',
    )
    points: int = Field(
        2000, ge=10, le=1_000_000, description="Number of random points for point accuracy."
    )
