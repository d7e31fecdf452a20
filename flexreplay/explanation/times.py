"""Times as an explanation tells them: on the market's clock."""

from datetime import tzinfo

from clearing.core.horizon import local


def local_words(time_s: float, zone: tzinfo) -> str:
    """Such as `2024-07-09 17:05 PDT`. Seconds are told only if there are any."""
    moment = local(time_s, zone)
    return f"{moment:%Y-%m-%d %H:%M}{f':{moment:%S}' if moment.second else ''} {moment.tzname()}"
