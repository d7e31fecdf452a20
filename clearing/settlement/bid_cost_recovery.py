"""Bid cost recovery (BCR), and the trade day's running totals that it is worked out from.

    payment = max(bid cost - revenue, 0), over the trade day, for the day-ahead market and for real time apart

The payments are recovered from metered load as uplift.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
import orjson

from clearing.core.arrays import Floats, pack, unpack
from clearing.settlement.accounts import Accounts
from clearing.settlement.statement import Stage, Statement

STAGES: tuple[Stage, ...] = get_args(Stage)


@dataclass
class Day:
    start_s: int
    end_s: int
    is_closed: bool = False
    """Whether its daily rows are up to date."""
    delivered_s: list[tuple[int, int]] = field(default_factory=list)
    totals: dict[str, Floats] = field(default_factory=dict)
    """`[account]`: `demand_mwh`, and for each stage `shortfall`, which is bid cost less revenue in dollars."""
    published: dict[str, Floats] = field(default_factory=dict)
    """The same, as of its last daily rows."""

    def add(self, name: str, values: Floats, accounts: Accounts) -> None:
        self.totals[name] = accounts.padded(self.totals[name]) + values if name in self.totals else values
        self.is_closed = False

    def count_revenue(self, statement: Statement) -> None:
        accounts = statement.accounts
        for stage, cents in statement.revenues():
            dollars = np.bincount(accounts.payees[0], cents / 100, len(accounts)).astype(float)
            self.add(f"shortfall/{stage}", -dollars, accounts)

    def close(self, accounts: Accounts) -> dict[Stage, Statement]:
        """Close the day, and return what is owed beyond the daily rows that were published already."""
        owed = {
            stage: _recovery(self.totals, stage, accounts).less(_recovery(self.published, stage, accounts))
            for stage in STAGES
        }
        self.published, self.is_closed = dict(self.totals), True
        return owed

    def save(self) -> bytes:
        packed = [{name: pack(values) for name, values in kept.items()} for kept in (self.totals, self.published)]
        return orjson.dumps([self.start_s, self.end_s, self.is_closed, self.delivered_s, packed])

    @classmethod
    def restore(cls, part: bytes) -> "Day":
        start_s, end_s, is_closed, delivered_s, packed = orjson.loads(part)
        totals, published = ({name: unpack(text) for name, text in kept.items()} for kept in packed)
        return cls(start_s, end_s, is_closed, [(first_s, last_s) for first_s, last_s in delivered_s], totals, published)


def _recovery(totals: dict[str, Floats], stage: Stage, accounts: Accounts) -> Statement:
    statement, none = Statement(accounts), np.zeros(0)
    shortfall = accounts.padded(totals.get(f"shortfall/{stage}", none)) * accounts.is_resource
    # A resource that changed its bus or its coordinator has several accounts, and one day.
    of_resource: Counter[str] = Counter()
    latest: dict[str, int] = {}
    for account in np.flatnonzero(shortfall).tolist():
        of_resource[accounts.party[account]] += shortfall[account]
        latest[accounts.party[account]] = account
    owed = np.zeros(len(accounts))
    owed[list(latest.values())] = [max(of_resource[name], 0) for name in latest]
    cents = statement.pay(f"{stage}_bid_cost_recovery", owed)
    statement.recover(f"{stage}_uplift", cents, accounts.padded(totals.get("demand_mwh", none)).round(9))
    return statement
