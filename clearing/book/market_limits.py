"""The most that one market may define. Each is well above the largest public test system."""

from schemas import events, limits
from schemas.base import FieldError


def require_room_for_resource(resource: events.Resource, defined: int) -> None:
    if defined >= (limit := limits.MAX_RESOURCES):
        raise FieldError("id", f"{resource.id!r} is one too many: a market may have {limit:,} resources")


def require_network_within_limits(network: events.Network) -> None:
    for field, limit in (("buses", limits.MAX_BUSES), ("branches", limits.MAX_BRANCHES)):
        if (count := len(getattr(network, field))) > limit:
            raise FieldError(field, f"has {count:,} entries; a market may have {limit:,} {field}")
