"""Bid cost recovery (BCR), and the trade day's running totals that it is worked out from.

    payment = max(shortfall + covered starts, 0), over the trade day, for the day-ahead market and real time apart

A `shortfall` is the bid cost less the revenue of what the market chose. The payments are recovered from metered
load as uplift.
"""

from dataclasses import dataclass, field
from typing import get_args

import numpy as np
import orjson

from clearing.core.arrays import Floats, pack, ratio, unpack
from clearing.settlement.accounts import Accounts
from clearing.settlement.position import Delivery
from clearing.settlement.shortfall import recovery_totals
from clearing.settlement.starts import Starts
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
    """`[account]`: `demand_mwh`, what `recovery_totals` gives, and for each stage `start_cost` in dollars."""
    published: dict[str, Floats] = field(default_factory=dict)
    """The same, as of its last daily rows."""
    starts: Starts = field(default_factory=Starts)

    def add(self, name: str, values: Floats, accounts: Accounts) -> None:
        self.totals[name] = accounts.padded(self.totals[name]) + values if name in self.totals else values
        self.is_closed = False

    def count(self, delivery: Delivery, statement: Statement, sign: int = 1) -> None:
        """Count a delivery and its statement, or with a sign of -1 take them back."""
        self.starts.count(delivery, sign)
        for name, values in {"demand_mwh": delivery.demand_mwh, **recovery_totals(delivery, statement)}.items():
            self.add(name, sign * values, delivery.accounts)

    def count_revenue(self, statement: Statement) -> None:
        """Count all of a statement's revenue against the day's costs."""
        accounts = statement.accounts
        for stage, cents in statement.revenues():
            dollars = np.bincount(accounts.payees[0], cents / 100, len(accounts)).astype(float)
            self.add(f"shortfall/{stage}", -dollars, accounts)

    def close(self, accounts: Accounts) -> dict[Stage, Statement]:
        """Close the day, and return what is owed beyond the daily rows that were published already."""
        self.totals |= {f"start_cost/{stage}": self.starts.covered_cost(stage, accounts) for stage in STAGES}
        owed = {
            stage: _recovery(self.totals, stage, accounts).less(_recovery(self.published, stage, accounts))
            for stage in STAGES
        }
        self.published, self.is_closed = dict(self.totals), True
        return owed

    def save(self) -> bytes:
        packed = [{name: pack(values) for name, values in kept.items()} for kept in (self.totals, self.published)]
        return orjson.dumps([self.start_s, self.end_s, self.is_closed, self.delivered_s, packed, self.starts.saved()])

    @classmethod
    def restore(cls, part: bytes) -> "Day":
        start_s, end_s, is_closed, delivered_s, packed, *starts = orjson.loads(part)
        totals, published = ({name: unpack(text) for name, text in kept.items()} for kept in packed)
        spans_s = [(first_s, last_s) for first_s, last_s in delivered_s]
        return cls(start_s, end_s, is_closed, spans_s, totals, published, Starts(*starts))


def _recovery(totals: dict[str, Floats], stage: Stage, accounts: Accounts) -> Statement:
    def total(name: str) -> Floats:
        return accounts.merged(accounts.padded(totals.get(name, np.zeros(0))))

    shortfall = total(f"shortfall/{stage}") + total(f"start_cost/{stage}")
    if stage == "real_time":
        # The market can only move a store's energy in time. What it bought back and never sold was not there.
        missing_mwh = np.maximum(total("bought_back_mwh") - total("sold_mwh"), 0) * (total("energy_disturbances") > 0)
        shortfall -= total("buy_back_loss") * ratio(missing_mwh, total("bought_back_mwh"))
    statement = Statement(accounts)
    cents = statement.pay(f"{stage}_bid_cost_recovery", np.maximum(shortfall, 0) * accounts.is_resource)
    statement.recover(f"{stage}_uplift", cents, total("demand_mwh").round(9))
    return statement
