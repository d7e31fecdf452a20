"""Shadow mode: OASIS -> poller -> event log -> Kafka, or a market in this process. See docs/guide/shadow.md."""
