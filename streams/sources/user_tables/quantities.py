"""A cell's number in its field's unit, whether the header, the cell or its size says which unit it is in."""

from streams.sources.reading import spellings
from streams.sources.reading.table import Row
from streams.sources.user_tables.columns import Column, key

_HEAT_RATES_MMBTU_PER_MWH = (1, 100)


def quantity(row: Row, name: str, column: Column, factor: float, said: set[str]) -> float:
    """`factor` is that of the header's unit, which a unit in the cell replaces. Assumptions are added to `said`."""
    number, unit = spellings.split_unit(row.shown(name))
    if "$" in number and not any("$" in spelt for spelt in column.units):
        raise row.error(name, f"{number[:60]!r} is in dollars, and the column is not")
    if unit:
        factors = {key(spelt): its_factor for spelt, its_factor in column.units.items() if spelt}
        # The dollar sign of `$31.90/MWh` stands before the number.
        stated = factors.get(key(unit)) or factors.get(key(f"${unit}"))
        if not stated:
            units = f"; its units are {', '.join(filter(None, column.units))}" if factors else ""
            what = "a percentage, and the column is no share" if unit == "%" else "not a number in this column's unit"
            raise row.error(name, f"{row.shown(name)[:60]!r} is {what}{units}")
        factor = stated
    try:
        value = row.table.number(number)
    except spellings.AmbiguousNumberError as error:
        raise row.error(name, f"{error}, or give --decimal-mark point or comma (in a study, `decimal_mark`)") from None
    except ValueError as error:
        raise row.error(name, str(error)) from None
    if abs(value) > 1e9:
        raise row.error(name, f"{value:g} is {'above 1e+09' if value > 0 else 'below -1e+09'}")
    if column.measures == "efficiency" and not unit:
        factor = _efficiency_factor(row, name, value, factor, said)
    elif column.measures == "heat rate" and value:
        factor = _heat_rate_factor(row, name, value, factor if unit or "btu" in key(name) else None, said)
    return value if factor == 1 else float(f"{value * factor:.15g}")


def _efficiency_factor(row: Row, name: str, value: float, factor: float, said: set[str]) -> float:
    if factor != 1 and 0 < value <= 1:
        raise row.error(name, f"{value:g} may be {value:g}% or {value * 100:g}%; write it with its % sign")
    if factor == 1 and 10 <= value <= 100:
        said.add(f"in column {name!r}, numbers from 10 to 100 are percentages")
        return 0.01
    return factor


def _heat_rate_factor(row: Row, name: str, value: float, stated: float | None, said: set[str]) -> float:
    least, most = _HEAT_RATES_MMBTU_PER_MWH
    for unit, factor in (("MMBtu/MWh", 1), ("Btu/kWh", 0.001)):
        if stated in (None, factor) and least <= value * factor < most:
            said.add(f"column {name!r} has heat rates in {unit}{'' if stated else ', to judge by their size'}")
            return factor
    reason = f"{value:g} is no heat rate{' in the unit given' if stated else ''}"
    raise row.error(name, f"{reason}: one is about 7.1 MMBtu/MWh, or 7100 Btu/kWh")
