"""The Kafka service: input topics -> sequencer -> journal -> engine -> result topics."""
