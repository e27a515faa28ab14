"""Settings that settle what a file cannot, and the conventions of an underlying."""

import datetime as dt
import io
from typing import Annotated, Literal, TypeAlias

from pydantic import Field, StringConstraints, field_validator

from pipeline.settings.table import TomlTable

ColumnRole: TypeAlias = Literal[
    "date", "time", "underlying", "spot", "symbol", "root", "expiry", "strike", "right", "style",
    "bid", "ask", "last", "volume", "open_interest", "open", "high", "low", "close",
    "tenor", "days", "moneyness", "implied_vol", "rate", "currency", "delta", "vendor_vol", "event", "amount",
    "index", "member", "weight", "book", "quantity", "multiplier", "trade_price",
]  # fmt: skip
Unit: TypeAlias = Literal["percent", "decimal"]
Currency: TypeAlias = Annotated[str, StringConstraints(pattern="^[A-Za-z]{3}$", to_upper=True)]


class Ingest(TomlTable):
    """How input files are read. Each setting applies only where a file itself leaves the matter open."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="Order of day, month and year in dates such as 01/02/2024"
    )
    decimal_mark: Literal["point", "comma"] | None = Field(
        None, description="Decimal mark in numbers such as 1,234"
    )
    vol_unit: Unit | None = Field(None, description="Whether a grid's vols are in percent or decimals")
    delta_side: Literal["call", "put"] | None = Field(
        None, description="Whose deltas a vol grid's are, where they have no sign and no label"
    )
    rate_unit: Unit | None = Field(None, description="Whether interest rates are in percent or decimals")
    currency: Currency | None = Field(None, description="Currency of rate files that do not state it")
    encoding: str | None = Field(
        None, description="Encoding of text that is neither UTF-8 nor UTF-16, such as cp1252"
    )
    columns: dict[ColumnRole, str] = Field(
        {}, description='Headers of columns that are not recognised, such as `strike = "K"`'
    )

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding=name or "utf-8")
        except LookupError:
            raise ValueError(f"{name!r} is not a text encoding; try cp1252 or shift_jis") from None
        return name


class MarketConventions(TomlTable):
    """Calendar and settlement of one underlying, over the built-in ones."""

    calendar: str | None = Field(
        None, description="Exchange calendar, such as XNYS, XEUR or XTKS; it gives time zone and hours too"
    )
    currency: Currency | None = Field(None, description="Currency, which picks the rate curve")
    settlement_time: dt.time | None = Field(
        None, description="Exchange-local time at which options settle, if not at the close"
    )
    close_settled_roots: tuple[str, ...] | None = Field(
        None, description="Option roots that settle at the close whatever `settlement_time` is"
    )
    american: bool | None = Field(
        None, description="Whether options can be exercised early, for files that do not say"
    )
    holidays: tuple[dt.date, ...] = Field((), description="Closed days that the calendar lacks")
    sessions: tuple[dt.date, ...] = Field((), description="Trading days that the calendar lacks")
