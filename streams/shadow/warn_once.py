"""Say a thing once, though every polling round finds it again."""

import logging

_MOST_REMEMBERED = 10_000  # many messages hold a date, and a shadow may run for years


class WarnOnce:
    """Call it with a message to log a warning, unless that message was logged before."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._said: dict[str, bool] = {}

    def __call__(self, message: str) -> None:
        if self.is_new(message):
            self._said[message] = True
            self._log.warning("%s", message)
            if len(self._said) > _MOST_REMEMBERED:
                del self._said[next(iter(self._said))]

    def is_new(self, message: str) -> bool:
        return message not in self._said
