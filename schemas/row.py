"""The columns that result tables share."""

from datetime import date

from pydantic import Field

from schemas.base import RunKind, Strict, Time


class Row(Strict):
    market: str = Field(description="The market's name.")
    run: RunKind = Field(description="The kind of run.")
    run_at: Time = Field(description="When the run started.")
    interval_start: Time = Field(description="The start of the interval that the row is about.")
    trade_date: date = Field(description="Its day, in the `timezone` setting.")
    hour_ending: int = Field(description="Its hour, from 1 to 24. The hour that autumn repeats is 25.")


class HorizonRow(Row):
    binding: bool = Field(description="Whether the row is final, and not advisory.")
