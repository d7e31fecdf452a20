"""A group that will not have this worker. It relies on internals of Faust and aiokafka, whose versions are pinned.

aiokafka keeps the error for the next fetch, and a worker without partitions makes none: it would wait for ever.
"""

from typing import Any

from aiokafka.errors import GroupAuthorizationFailedError, InvalidSessionTimeoutError

_ADVICE = {
    InvalidSessionTimeoutError: "--takeover is outside the broker's group.{min,max}.session.timeout.ms",
    GroupAuthorizationFailedError: "this login needs Read on the group",
}


def group_refusal(app: Any) -> str | None:
    coordinator = getattr(app.consumer._thread._consumer, "_coordinator", None)
    if (error := getattr(coordinator, "_pending_exception", None)) is None:
        return None
    return f"the broker will not let this worker join {app.conf.id}: {_ADVICE.get(type(error), error)}"
