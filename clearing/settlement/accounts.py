"""Everyone who settles, bus by bus. Settlement's arrays are all `[account]`."""

from collections.abc import Iterable
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Flags, Floats, Ints, texts
from schemas.settlement import MARKET

Role = Literal["market", "resource", "load", "virtual", "shortage", "surplus", "conformance", "losses"]
"""`market` is the first account. The last four are MARKET's too: MW in a run's balance that belong to nobody."""


class Account(NamedTuple):
    role: Role
    party: str = MARKET
    coordinator: str | None = None
    bus: str = ""
    area: str = ""
    kind: str = ""
    """A resource's."""


class Accounts:
    """Never changed, and only ever extended, so that an account keeps its place."""

    def __init__(self, listed: Iterable[Account] = (Account("market"),)) -> None:
        self.listed = list(listed)
        self.place = {account: place for place, account in enumerate(self.listed)}
        self.role, self.party, self.coordinator, self.bus, self.area, self.kind = map(
            texts, zip(*self.listed, strict=True)
        )
        self.is_resource: Flags = self.role == "resource"
        self.is_load: Flags = self.role == "load"
        self.is_virtual: Flags = self.role == "virtual"

    def __len__(self) -> int:
        return len(self.listed)

    def including(self, accounts: Iterable[Account]) -> "Accounts":
        new = dict.fromkeys(account for account in accounts if account not in self.place)
        return Accounts([*self.listed, *new]) if new else self

    def padded(self, values: Floats) -> Floats:
        """An array from when there were fewer accounts."""
        return values if len(values) == len(self) else np.pad(values, (0, len(self) - len(values)))

    @cached_property
    def payees(self) -> tuple[Ints, Ints]:
        """Accounts that share their rows, as a load's at several buses do: each payee's first, and each one's payee."""
        return _groups((account.role, account.party, account.coordinator) for account in self.listed)

    @cached_property
    def coordinators(self) -> tuple[NDArray[np.object_], Ints]:
        """Their names, with None for MARKET first, and each account's place among them."""
        first, group = _groups(self.coordinator)
        return self.coordinator[first], group


def _groups(keys: Iterable[object]) -> tuple[Ints, Ints]:
    places: dict[object, int] = {}
    group = np.array([places.setdefault(key, len(places)) for key in keys], dtype=np.int64)
    return np.unique(group, return_index=True)[1], group
