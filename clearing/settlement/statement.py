"""Entries in whole cents that sum to zero."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from clearing.core.arrays import Floats, Ints
from clearing.settlement.accounts import Accounts
from schemas.base import RunKind

Stage = Literal["day_ahead", "real_time"]
"""Bid cost recovery keeps the two apart."""


def stage_of(run: RunKind) -> Stage:
    return "day_ahead" if run == "DAM" else "real_time"


class Part(NamedTuple):
    """Where a statement's interval lies within a longer one that an award is paid over."""

    earlier: float = 0
    """How many such intervals of the award came before it."""
    total: float = 1
    """How many the award has in all."""
    earlier_awards: int = 0
    """How many such awards came before it in the hour."""


_WHOLE = Part()


@dataclass(frozen=True)
class Entries:
    """One charge, `[payee]`. `dollars` is the amount before rounding."""

    cents: Ints
    dollars: Floats
    mwh: Floats | None = None
    revenue_of: Stage | None = None
    earlier_cents: int = 0
    """What all payees would have had earlier in the hour at this rate."""


class Statement:
    """One settlement's charges, each entered once. Amounts come in as `[account]`, in dollars paid to the account."""

    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self.entries: dict[str, Entries] = {}

    def pay(
        self,
        charge: str,
        dollars: Floats,
        mwh: Floats | None = None,
        revenue_of: Stage | None = None,
        part: Part = _WHOLE,
    ) -> int:
        """Enter a payment, and return its total in cents. `revenue_of` counts it in that stage's bid cost recovery.

        A `part` of an award gets the rounded total so far less what came before, so that the award is rounded once.
        """
        if not dollars.any():
            return 0
        dollars = self._by_payee(dollars)
        before, so_far, whole = (_cents(dollars * parts) for parts in (part.earlier, part.earlier + 1, part.total))
        cents, earlier_cents = so_far - before, int((before + whole * part.earlier_awards).sum())
        mwh = None if mwh is None else self._by_payee(mwh)
        self._enter(charge, Entries(cents, dollars, mwh, revenue_of, earlier_cents))
        return int(cents.sum())

    def pay_market(self, charge: str, dollars: float) -> int:
        paid = np.zeros(len(self.accounts))
        paid[0] = dollars
        return self.pay(charge, paid)

    def recover(self, charge: str, cents: int, weight: Floats, earlier_cents: int = 0) -> None:
        """Collect exactly these cents, in proportion to `weight`; from MARKET, if nobody has any.

        Each pays its share of the hour's cost so far less its share of `earlier_cents`, so odd cents do not pile up.
        """
        if not cents:
            return
        weight = self._by_payee(np.maximum(weight, 0))
        if not weight.any():
            weight[0] = 1
        share = weight / weight.sum()
        owed = _shared(earlier_cents + cents, share) - _shared(earlier_cents, share)
        if (owed * cents < 0).any():  # a larger total can give a small party a cent less, and a cost refunds nobody
            owed = _shared(cents, share)
        self._enter(charge, Entries(-owed, -cents * share / 100))

    def earlier_cents(self, *charges: str) -> int:
        return sum(self.entries[charge].earlier_cents for charge in charges if charge in self.entries)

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


def _cents(dollars: Floats) -> Ints:
    # Half a cent must round the same way in two statements that reach it by different arithmetic.
    return np.rint(np.round(dollars * 100, 6)).astype(np.int64)


def _shared(cents: int, share: Floats) -> Ints:
    """Whole cents in these shares, by the largest remainder method."""
    exact = abs(cents) * share
    whole = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: abs(cents) - whole.sum()]] += 1
    return whole if cents > 0 else -whole
