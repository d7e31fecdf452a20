"""The most that one market may define. Each is well above the largest public test system."""

from schemas import events, limits
from schemas.base import FieldError

MAX_RESOURCES = limits.MAX_RESOURCES
MAX_IN_NETWORK = {"buses": limits.MAX_BUSES, "branches": limits.MAX_BRANCHES}


def require_room_for_resource(resource: events.Resource, defined: int) -> None:
    if defined >= MAX_RESOURCES:
        raise FieldError("id", f"{resource.id!r} is one too many: a market may have {MAX_RESOURCES:,} resources")


def require_network_within_limits(network: events.Network) -> None:
    for field, limit in MAX_IN_NETWORK.items():
        if (count := len(getattr(network, field))) > limit:
            raise FieldError(field, f"has {count:,} entries; a market may have {limit:,} {field}")
