"""librdkafka, through confluent-kafka, as another program's producer and consumer."""

import json

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition

from schemas.events import EVENT_TYPES


def records_of(events, padding=0):
    for data in events:
        for topic in EVENT_TYPES[data["type"]].topics:
            yield topic, data["market"].encode(), json.dumps(data).encode() + b" " * padding


def produce(cluster, *groups, aborted=(), **settings):
    """Send groups of (topic, key, value), each once the broker has the one before. `aborted` needs a transaction."""
    failures = []
    producer = Producer(
        {"bootstrap.servers": cluster.broker, "retry.backoff.ms": 10, "on_delivery": lambda e, _: failures.append(e)}
        | {name.replace("_", "."): value for name, value in settings.items()}
    )
    producer.list_topics(timeout=30)

    def send(records):
        for topic, key, value, *headers in records:
            producer.produce(cluster.topic(topic), value, key, headers=headers)
        assert producer.flush(30) == 0

    if is_transactional := "transactional_id" in settings:
        producer.init_transactions(30)
        producer.begin_transaction()
        send(aborted)
        producer.abort_transaction(30)
        producer.begin_transaction()
    for group in groups:
        send(group)
    if is_transactional:
        producer.commit_transaction(30)
    assert not any(failures)


def consume(cluster, topic, partitions):
    settings = {"group.id": "reader", "isolation.level": "read_committed", "enable.partition.eof": True}
    consumer = Consumer({"bootstrap.servers": cluster.broker, "fetch.wait.max.ms": 20, **settings})
    consumer.assign([TopicPartition(cluster.topic(topic), number, 0) for number in range(partitions)])
    values, ended = [], set()
    while len(ended) < partitions:
        message = consumer.poll(30)
        if message.error():
            assert message.error().code() == KafkaError._PARTITION_EOF
            ended.add(message.partition())
        else:
            values.append(json.loads(message.value()))
    consumer.close()
    return values
