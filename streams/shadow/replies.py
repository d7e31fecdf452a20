"""The archive of what was fetched: each reply as it came, and a line for each request."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path

import orjson

from schemas.base import rfc3339
from streams.shadow.feeds import Request
from streams.sources.reading.archive import is_zip


def keep_reply(folder: Path, request: Request, seen_s: float, outcome: str, body: bytes) -> None:
    """Failed replies go in a folder of their own, so that a day's others can be imported as they lie."""
    seen = datetime.fromtimestamp(seen_s, UTC)
    day, name = folder / f"{seen:%Y-%m-%d}", None
    day.mkdir(parents=True, exist_ok=True)
    if body:
        name = f"{seen:%H%M%S}-{request.feed.name}-{hashlib.sha256(body).hexdigest()[:12]}"
        name = ("" if outcome == "ok" else "errors/") + name + (".zip" if is_zip(body) else ".txt")
        (day / name).parent.mkdir(exist_ok=True)
        partial = folder / ".partial"
        partial.write_bytes(body)
        partial.replace(day / name)
    entry = {"at": rfc3339(seen_s), "parameters": request.parameters, "outcome": outcome, "file": name}
    with (day / "requests.jsonl").open("ab") as index:
        index.write(orjson.dumps(entry) + b"\n")
