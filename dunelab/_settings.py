"""The base of every section of study.toml."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Checked, frozen settings. Field descriptions become the comments of study.toml."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
