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
    """An immutable list of accounts. Later lists only add to its end, so that an account keeps its position."""

    def __init__(self, listed: Iterable[Account] = (Account("market"),)) -> None:
        self.listed = list(listed)
        self.place = {account: place for place, account in enumerate(self.listed)}
        self.role, self.party, self.coordinator, self.bus, self.area, self.kind = map(
            texts, zip(*self.listed, strict=True)
        )
        self.is_resource: Flags = self.role == "resource"
        self.is_load: Flags = self.role == "load"
        self.is_virtual: Flags = self.role == "virtual"
        self._resource_accounts = int(self.is_resource.sum())

    def __len__(self) -> int:
        return len(self.listed)

    def including(self, accounts: Iterable[Account]) -> "Accounts":
        new = dict.fromkeys(account for account in accounts if account not in self.place)
        return Accounts([*self.listed, *new]) if new else self

    def padded(self, values: Floats) -> Floats:
        """Extend with zeros an array that was made when there were fewer accounts."""
        return values if len(values) == len(self) else np.pad(values, (0, len(self) - len(values)))

    def merged(self, values: Floats) -> Floats:
        """Move each resource's values to its latest account. It has several if its bus or coordinator has changed."""
        if len(self.latest_of_resource) == self._resource_accounts:
            return values
        return np.bincount(self.latest, values, len(self)).astype(float)

    @cached_property
    def latest_of_resource(self) -> dict[str, int]:
        return {self.party[place]: place for place in np.flatnonzero(self.is_resource).tolist()}

    @cached_property
    def latest(self) -> Ints:
        """For each account of a resource, that resource's latest; for any other account, itself."""
        latest = np.arange(len(self))
        latest[self.is_resource] = [self.latest_of_resource[name] for name in self.party[self.is_resource]]
        return latest

    @cached_property
    def payees(self) -> tuple[Ints, Ints]:
        """The first account of each payee, and the payee of each account.

        A payee is a group of accounts that share their published rows, such as one load's accounts at several buses.
        """
        return _groups((account.role, account.party, account.coordinator) for account in self.listed)

    @cached_property
    def coordinators(self) -> tuple[NDArray[np.object_], Ints]:
        """The scheduling coordinators' names, with None for MARKET first, and each account's position among them."""
        first, group = _groups(self.coordinator)
        return self.coordinator[first], group


def _groups(keys: Iterable[object]) -> tuple[Ints, Ints]:
    places: dict[object, int] = {}
    group = np.array([places.setdefault(key, len(places)) for key in keys], dtype=np.int64)
    return np.unique(group, return_index=True)[1], group
