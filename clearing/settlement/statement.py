"""Entries in whole cents that sum to zero."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from clearing.core.arrays import Floats, Ints
from clearing.settlement.accounts import Accounts
from schemas.base import RunKind

Stage = Literal["day_ahead", "real_time"]
"""Bid cost recovery keeps the two apart."""


def stage_of(run: RunKind) -> Stage:
    return "day_ahead" if run == "DAM" else "real_time"


@dataclass(frozen=True)
class Entries:
    """One charge, `[payee]`. `dollars` is the amount before rounding."""

    cents: Ints
    dollars: Floats
    mwh: Floats | None = None
    revenue_of: Stage | None = None


class Statement:
    """One settlement's charges, each entered once. Amounts come in as `[account]`, in dollars paid to the account."""

    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self.entries: dict[str, Entries] = {}

    def pay(self, charge: str, dollars: Floats, mwh: Floats | None = None, revenue_of: Stage | None = None) -> int:
        """Enter a payment, and return its total in cents. `revenue_of` counts it in that stage's bid cost recovery."""
        if not dollars.any():
            return 0
        dollars = self._by_payee(dollars)
        cents = np.rint(dollars * 100).astype(np.int64)
        self._enter(charge, Entries(cents, dollars, None if mwh is None else self._by_payee(mwh), revenue_of))
        return int(cents.sum())

    def pay_market(self, charge: str, dollars: float) -> int:
        paid = np.zeros(len(self.accounts))
        paid[0] = dollars
        return self.pay(charge, paid)

    def recover(self, charge: str, cents: int, weight: Floats) -> None:
        """Collect exactly these cents, in proportion to `weight`; from MARKET, if nobody has any."""
        if not cents:
            return
        weight = self._by_payee(np.maximum(weight, 0))
        if not weight.any():
            weight[0] = 1
        exact = abs(cents) * (weight / weight.sum())
        whole = np.floor(exact).astype(np.int64)
        whole[np.argsort(whole - exact, kind="stable")[: abs(cents) - whole.sum()]] += 1
        sign = -1 if cents > 0 else 1
        self._enter(charge, Entries(sign * whole, sign * exact / 100))

    def total_cents(self, *charges: str) -> int:
        return sum(int(self.entries[charge].cents.sum()) for charge in charges if charge in self.entries)

    def close(self) -> "Statement":
        """Book what rounding left over. Money that no charge explains gets a row that says so."""
        left_cents = -self.total_cents(*self.entries)
        unexplained = -sum(float(entries.dollars.sum()) for entries in self.entries.values())
        roundings = sum(np.count_nonzero(entries.dollars) for entries in self.entries.values())
        if abs(unexplained) * 100 > roundings / 2:
            left_cents -= self.pay_market("unallocated", unexplained)
        self.pay_market("rounding", left_cents / 100)
        return self

    def less(self, earlier: "Statement") -> "Statement":
        """The correction that turns an earlier statement, of the same accounts, into this one."""
        change = Statement(self.accounts)
        nothing = np.zeros(len(self.accounts.payees[0]))
        for charge, entries in (earlier.entries | self.entries).items():
            absent = Entries(nothing.astype(np.int64), nothing, nothing)
            new, old = self.entries.get(charge, absent), earlier.entries.get(charge, absent)
            mwh = None if new.mwh is None or old.mwh is None else new.mwh - old.mwh
            change.entries[charge] = Entries(new.cents - old.cents, new.dollars - old.dollars, mwh, entries.revenue_of)
        return change

    def revenues(self) -> Iterator[tuple[Stage, Ints]]:
        """Cents that count in bid cost recovery, `[payee]`."""
        return ((entries.revenue_of, entries.cents) for entries in self.entries.values() if entries.revenue_of)

    def _by_payee(self, values: Floats) -> Floats:
        return np.bincount(self.accounts.payees[1], values).astype(float)

    def _enter(self, charge: str, entries: Entries) -> None:
        if charge in self.entries:
            raise ValueError(f"{charge} is entered twice")
        self.entries[charge] = entries
