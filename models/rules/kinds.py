"""The kinds of value that a rule can have."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Number = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
Amount = Annotated[float, Field(strict=True, ge=0, le=1e9)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e9)]
Negative = Annotated[float, Field(strict=True, le=0, ge=-1e9)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Days = Annotated[int, Field(strict=True, ge=1, le=366)]
Minutes = Annotated[int, Field(strict=True, ge=1, le=720)]
Switch = Annotated[bool, Field(strict=True)]


class RuleSet(BaseModel):
    """Each field's docstring is its meaning."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)
