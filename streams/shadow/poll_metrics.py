"""The poller's own Prometheus metrics. Those of the market are in `streams.metrics`."""

from prometheus_client import Counter, Gauge

REQUESTS = Counter("flexreplay_oasis_requests", "Requests to OASIS, by what came back.", ("feed", "outcome"))
POLLED = Gauge("flexreplay_oasis_polled_seconds", "When a feed was last read in full.", ("feed",))
GAPS = Counter("flexreplay_oasis_gaps", "Sound replies that lacked rows, by kind of gap.", ("feed", "kind"))
REVISIONS = Counter("flexreplay_oasis_revisions", "Values that OASIS changed after they were seen.", ("feed",))
CLOCK = Gauge("flexreplay_shadow_clock_seconds", "The time up to which the shadow's event log is complete.")
