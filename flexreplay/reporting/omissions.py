"""Leave out the charts and sections that have nothing to show."""

from collections.abc import Iterable
from dataclasses import replace

from flexreplay.reporting.parts import Chart, Map, Section, TimeChart


def without_empty(sections: Iterable[Section]) -> tuple[list[Section], str]:
    """Return what is left to draw, and one line that names the rest."""
    kept, absent = [], []
    for section in sections:
        charts = [chart for chart in section.charts if _has_data(chart)]
        if charts or section.is_notice or any(table.rows for table in section.tables):
            kept.append(replace(section, charts=charts))
            if empty := [chart.title for chart in section.charts if not _has_data(chart)]:
                absent.append(f"{section.title} ({', '.join(empty)})")
        else:
            absent.append(section.title)
    return kept, f"Left out as empty or all zero: {'; '.join(absent)}." if absent else ""


def _has_data(chart: Chart | TimeChart | Map) -> bool:
    if isinstance(chart, Map):
        return any(bus["price"] for bus in chart.buses) or any(line["intervals"] for line in chart.lines)
    return any(any(series.values) for series in chart.series)
