"""The [patterns] section of study.toml."""

from pydantic import Field

from dunelab.study._sections.base import Section


class PatternsSettings(Section):
    """Roses, pattern measures and the sampling grid. Distances are in metres, or pixels."""

    spacing: float | None = Field(
        None,
        gt=0,
        description="Distance between grid nodes. Left out: 2000 m, or less for a small scene.",
    )
    radius: float | None = Field(
        None,
        gt=0,
        description="Radius sampled around each node. Left out: three quarters of the spacing.",
    )
    bandwidth: float = Field(
        30.0, ge=4, le=90, description="Width in degrees of the kernel that finds modes."
    )
    min_ratio: float = Field(
        0.25,
        gt=0,
        le=1,
        description="Modal ratio from which two trends are measured as separate sets.",
    )
    snap: float | None = Field(
        None,
        gt=0,
        description="A line's end this near another line joins it. "
        "Left out: a tenth of the crest spacing.",
    )
