"""The `settlement` table."""

from collections.abc import Iterable

import numpy as np

from clearing.core.blocks import Blocks, rounded
from clearing.settlement.statement import Statement
from schemas.results import Block


def settlement_blocks(blocks: Blocks, statements: Iterable[tuple[int, Statement]]) -> list[Block]:
    """Each statement comes with the start of its interval. Entries of no cents have no row."""
    parts = []
    for start_s, statement in sorted(statements, key=lambda pair: pair[0]):
        accounts = statement.accounts
        for charge, entries in statement.entries.items():
            if count := len(payee := np.flatnonzero(entries.cents)):
                account = accounts.payees[0][payee]
                mwh = np.full(count, np.nan) if entries.mwh is None else entries.mwh[payee]
                price = entries.dollars[payee] / np.where(rounded(mwh) == 0, np.nan, mwh)
                names = accounts.party[account], accounts.coordinator[account], np.full(count, charge, dtype=object)
                parts.append((np.full(count, start_s), *names, entries.cents[payee] / 100, mwh, price))
    if not parts:
        return []
    starts_s, *columns = map(np.concatenate, zip(*parts, strict=True))
    named = dict(zip(("party", "coordinator", "charge", "amount", "mwh", "price"), columns, strict=True))
    return [blocks.at("settlement", starts_s, **named)]
