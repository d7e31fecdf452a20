"""The most that one market may define. Each is well above the largest public test system."""

from schemas import events
from schemas.base import FieldError

MAX_RESOURCES = 100_000
MAX_IN_NETWORK = {"buses": 250_000, "branches": 500_000}


def require_room_for_resource(resource: events.Resource, defined: int) -> None:
    if defined >= MAX_RESOURCES:
        raise FieldError("id", f"{resource.id!r} is one too many: a market may have {MAX_RESOURCES:,} resources")


def require_network_within_limits(network: events.Network) -> None:
    for field, limit in MAX_IN_NETWORK.items():
        if (count := len(getattr(network, field))) > limit:
            raise FieldError(field, f"has {count:,} entries; a market may have {limit:,} {field}")
