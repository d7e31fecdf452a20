"""The Kafka service: input topics -> sequencer -> journal -> engine -> result topics. See docs/operations/service.md."""
