"""The sections that draw `flexreplay.analyses`, for one folder of results."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from flexreplay import analyses
from flexreplay.analyses.source import Source
from flexreplay.reporting import unit_sections
from flexreplay.reporting.distribution_sections import CURVE_PERCENTILES, ramp_price_spread, requirement_spread
from flexreplay.reporting.fast_start_section import fast_start
from flexreplay.reporting.parts import Section
from schemas.base import suggestion
from streams.errors import InputError


class AnalysisSections:
    def __init__(self, folder: Path, resource: str | None = None) -> None:
        """`resource` is the one whose charges are listed."""
        source, self._resource = Source(folder), resource
        self._prices, self._requirements = (
            (figures(source), figures(source, by_month=False, percentiles=CURVE_PERCENTILES))
            for figures in (analyses.ramp_prices, analyses.ramp_requirements)
        )
        self._fast_start = analyses.fast_start_by_hour(source), analyses.fast_start_cost(source)
        self._recovery_saved = analyses.fast_start_recovery(source)
        self._units, self._charges = analyses.unit_profits(source), analyses.unit_revenue(source)
        has_definitions = self._units["technology"].is_not_null().any()
        self._recovery = {by: analyses.recovery_by(source, by) for by in unit_sections.GROUPINGS if has_definitions}

    @property
    def settled_resources(self) -> list[str]:
        return self._units["resource"].to_list()

    def of(self, market: str, run: str, with_money: bool) -> list[Section]:
        """Return one kind of run's sections that have data, and `with_money` those of the whole market too."""

        def own(frames: tuple[pl.DataFrame, pl.DataFrame]) -> tuple[pl.DataFrame, pl.DataFrame]:
            return frames[0].filter(market=market, run=run), frames[1].filter(market=market, run=run)

        sections = [
            ramp_price_spread(*own(self._prices)),
            requirement_spread(*own(self._requirements)),
            fast_start(*own(self._fast_start), self._recovery_saved.filter(market=market)),
        ]
        if with_money:
            units = self._units.filter(market=market)
            sections += [
                unit_sections.recovery({by: rows.filter(market=market) for by, rows in self._recovery.items()}),
                unit_sections.one_unit(units, self._charges.filter(market=market), self._resource),
                unit_sections.profits(units),
            ]
        return [section for section in sections if section.charts or any(table.rows for table in section.tables)]


def require_resource(resource: str | None, cases: Iterable[AnalysisSections]) -> None:
    """Raise `InputError` if a resource was asked for and no case settled it."""
    known = [name for case in cases for name in case.settled_resources]
    if resource is not None and resource not in known:
        hint = suggestion(resource, known) if known else "; they were replayed without settlement"
        raise InputError(f"--resource: these results settle no resource {resource!r}{hint}")
