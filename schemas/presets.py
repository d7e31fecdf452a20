"""The designs of the flexible ramping product that CAISO has run, by year."""

from typing import Any, Literal

Preset = Literal["caiso-2016", "caiso-2018", "caiso-2020", "caiso-2022", "caiso-2023-02", "caiso-2023"]

# Each sets the same keys, so that a later preset leaves nothing of an earlier one.
_KEYS = ("design", "minimum_requirement", "requirement", "demand_curve", "demand_response", "mosaic_day_types")
_VALUES = {
    "caiso-2016": ("zonal-initial", [], "histogram", "midpoint", "all", False),
    "caiso-2018": ("zonal", [], "histogram", "midpoint", "all", False),
    "caiso-2020": ("zonal", ["FMM"], "histogram", "midpoint", "five-minute", False),
    "caiso-2022": ("zonal", ["FMM", "RTD"], "histogram", "midpoint", "five-minute", False),
    "caiso-2023-02": ("nodal", [], "mosaic", "segment", "five-minute", True),
    "caiso-2023": ("nodal", [], "mosaic", "midpoint", "five-minute", True),
}
PRESETS: dict[str, dict[str, Any]] = {
    name: {"frp": dict(zip(_KEYS, values, strict=True))} for name, values in _VALUES.items()
}
