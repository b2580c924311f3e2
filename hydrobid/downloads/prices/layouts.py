"""The declarations of price downloads: those that ship with hydrobid, and the user's own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from pydantic import Field, field_validator

from hydrobid.errors import Fault, quoted, raise_faults
from hydrobid.files.layouts.declaration import Headings, Layout, matches
from hydrobid.files.text import FilePath
from hydrobid.files.units import unit_in
from hydrobid.files.yaml_document import read_document
from hydrobid.option_names import option
from hydrobid.schema import Name, ZoneName, dotted, validated


def how_to_declare() -> str:
    return (
        "To read another layout, name its columns: "
        "`hydrobid prices FILE --time-column From --price-column Spot --unit EUR/MWh`. "
        f"Or give {option('layout')} a file with such lines as time: From."
    )


class PriceLayout(Layout):
    price: Headings = Field(
        default=(),
        description="the column of prices. By default each column of numbers is an area.",
    )
    area: Headings = Field(default=(), description="the column that names each row's area.")
    market: Headings = Field(default=(), description="the column that names each row's auction.")
    area_names: dict[Name, Name] = Field(
        default={}, description="by the text in the column `area`, the area that it stands for."
    )
    auction: Name | None = Field(
        default=None, description="the market of all its prices, if that is not the day-ahead one."
    )
    quantity: Headings = Field(
        default=(), description="a column that says what the values are. It must name a price."
    )
    unit_in: Headings = Field(
        default=(), description="the column with each row's unit. By default `unit`."
    )
    unit: Name | None = Field(
        default=None, description="such as `NOK/MWh` or `ct/kWh`, where the file does not say."
    )
    market_zone: ZoneName | None = Field(
        default=None, description="the zone of the delivery day, if that is not the market's."
    )
    shortest_minutes: int = Field(
        default=15, ge=1, le=60, description="shorter periods than this are of a real-time market."
    )
    real_time_marks_end: bool = Field(
        default=False, description="whether `time` is the end of such shorter periods."
    )

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, text: str | None) -> str | None:
        if text is not None and not unit_in(text).is_price:
            raise ValueError(f"{quoted(text)} is no price. Give one such as EUR/MWh or øre/kWh.")
        return text

    def area_named(self, cell: str) -> str:
        return next((area for text, area in self.area_names.items() if matches(cell, text)), cell)

    @property
    def needed(self) -> list[Sequence[str]]:
        return [*super().needed, *filter(None, (self.price, self.area))]


@cache
def known_layouts() -> list[PriceLayout]:
    text = Path(__file__).with_suffix(".yaml").read_bytes()
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return [PriceLayout.model_validate(entry) for entry in yaml.load(text, loader)]


def own_layout(given: FilePath | Mapping[str, Any] | None) -> PriceLayout | None:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return read_document(given).checked(PriceLayout)
    layout, problems = validated(PriceLayout, given)
    raise_faults("the layout", [Fault(dotted(at), text) for at, text in problems])
    return layout
