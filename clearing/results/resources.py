"""The `resources` table. A definition waits for the next run, so taking one in publishes nothing."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.book.book import Book
from clearing.core.arrays import texts
from clearing.core.blocks import Blocks
from clearing.core.horizon import Horizon
from clearing.state.operating import OperatingState
from schemas.codec import event_data
from schemas.resource import Resource
from schemas.results import Block

_TEXTS = ("bus", "kind", "technology")
_NUMBERS = (
    *("pmin_mw", "pmax_mw", "startup_limit_mw", "shutdown_limit_mw"),
    *("startup_min", "min_up_min", "min_down_min"),
    *("energy_mwh", "min_energy_mwh", "daily_energy_mwh"),
)


def note_definition(resource: Resource, book: Book, state: OperatingState) -> None:
    """Keep the definition for the next run. Call this before the book takes it."""
    _unpublished(book, state).append(event_data(resource))


def resources_blocks(blocks: Blocks, horizon: Horizon, book: Book, state: OperatingState) -> list[Block]:
    """Publish the definitions that have come since the last run, by resource and then in the order of their coming."""
    # Kafka keeps no order among partitions, so the order in which different resources came may not show.
    defined = sorted(map(Resource.model_validate, _unpublished(book, state)), key=lambda resource: resource.id)
    if not defined or book.network is None:
        return []
    state.unpublished_resources = []
    areas = {bus.id: bus.area for bus in book.network.buses}
    area = texts(areas.get(resource.bus) for resource in defined)  # a replaced definition's bus may be gone
    return [blocks.at("resources", [horizon.binding_start_s] * len(defined), area=area, **_columns(defined))]


def _unpublished(book: Book, state: OperatingState) -> list[dict[str, Any]]:
    if state.unpublished_resources is None:
        state.unpublished_resources = [event_data(resource) for resource in book.resources.values()]
    return state.unpublished_resources


def _columns(defined: Sequence[Resource]) -> dict[str, NDArray[Any]]:
    def field(name: str) -> list[Any]:
        return [getattr(resource, name) for resource in defined]

    def fastest_mw_per_min(sign: int) -> NDArray[Any]:
        rates = np.array([max(resource.ramp_rates(sign)) for resource in defined], float)
        return np.where(np.isinf(rates), np.nan, rates)

    return {
        **{name: texts(field(name)) for name in _TEXTS},
        **{name: np.array(field(name), float) for name in (*_NUMBERS, "max_starts_per_day")},
        "resource": texts(field("id")),
        "defined_at": np.array([math.floor(at.timestamp()) for at in field("at")], np.int64),
        "coordinator": texts(resource.coordinator or resource.id for resource in defined),
        "ramp_up_mw_per_min": fastest_mw_per_min(1),
        "ramp_down_mw_per_min": fastest_mw_per_min(-1),
        "dispatch_min": np.array(field("dispatch_min"), np.int64),
        "frp": np.array(field("frp"), bool),
    }
