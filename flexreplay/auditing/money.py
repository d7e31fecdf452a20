"""Money adds up, and energy is paid at its price."""

from collections import Counter

import numpy as np

from flexreplay.auditing.facts import MEMORY_S, Array
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import HALF_CENT, ROUNDING

_MARKETS = ("DAM", "FMM", "RTD")


def check_sums(run: Run) -> None:
    """Check that the amounts of each interval of each run sum to 0, so that each day's do too."""
    cents: Counter[int] = Counter()
    columns = "interval_start", "party", "charge", "amount", "mwh", "price"
    for start_s, party, charge, amount, mwh, price in run.rows("settlement", *columns):
        cents[start_s] += round(amount * 100)
        run.audit.checked["money"] += 1
        if charge == "unallocated":
            run.breach("money", "settlement", start_s, party, amount, "$", "has money that no charge explains")
        error = abs(amount - mwh * price)  # NaN, and so no breach, where a row has no price
        if charge.endswith("_energy") and error > HALF_CENT + ROUNDING * (abs(mwh) + abs(price)):
            run.breach("money", "settlement", start_s, party, error, "$", f"{charge} is not mwh times price")
    for start_s, left in cents.items():
        if left:
            run.breach("money", "settlement", start_s, "all parties", left / 100, "$", "amounts do not sum to 0")


class Positions:
    """Keeps the binding MW of DAM, FMM and RTD, since each is paid on its difference from the one before."""

    def __init__(self) -> None:
        self._mw: dict[str, dict[int, Array | None]] = {kind: {} for kind in _MARKETS}
        """By run and five-minute mark. None stands for rows that were not whole."""

    def note_unknown(self, run: Run) -> None:
        self._mw[run.kind] |= dict.fromkeys(range(int(run.edges_s[0]), int(run.edges_s[run.binding]), 300))

    def check(self, run: Run) -> None:
        if not run.facts.settings.settlement.enabled:
            run.audit.skip("money", "settlement is off")
            return
        charge, rank, hours = f"{run.kind.lower()}_energy", _MARKETS.index(run.kind), run.step_s / 3600
        paid: Counter[tuple[int, str]] = Counter()
        for start_s, party, name, amount in run.rows("settlement", "interval_start", "party", "charge", "amount"):
            if name == charge:
                paid[start_s, party] += amount
        traders = {party for (party,) in run.rows("trades", "party")}
        is_own = np.array([name not in traders for name in run.names], bool)[:, None]
        buses, own = [run.bus_position[resource.bus] for resource in run.resources], self._mw[run.kind]
        for t in range(run.binding):
            marks_s = range(start_s := int(run.edges_s[t]), start_s + run.step_s, 300)
            earlier = [self._mw[kind][start_s] for kind in _MARKETS[:rank] if start_s in self._mw[kind]]
            before_mw, mw = earlier[-1] if earlier else np.zeros(0), run.awards["mw"][:, t].copy()
            if before_mw is None or any(at_s in self._mw[kind] for kind in _MARKETS[rank + 1 :] for at_s in marks_s):
                run.audit.skip("money", "energy after a later market, or after a run whose rows are not whole")
                own |= dict.fromkeys(marks_s)
                continue
            own |= dict.fromkeys(marks_s, mw)
            mwh, lmp = (mw - np.pad(before_mw, (0, len(mw) - len(before_mw)))) * hours, run.prices["lmp"][buses, t]
            error = np.abs(np.array([paid[start_s, name] for name in run.names]) - mwh * lmp)[:, None]
            tolerance = (HALF_CENT + ROUNDING * (np.abs(mwh) + np.abs(lmp)))[:, None]
            why = f"{charge} is not its award's change times its price"
            run.require(
                "money", "settlement", run.names, error, why, where=is_own, unit="$", tolerance=tolerance, first=t
            )
        while own and (oldest_s := next(iter(own))) < run.at_s - MEMORY_S:
            del own[oldest_s]
