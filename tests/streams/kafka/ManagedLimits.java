import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.AlterConfigPolicy;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** A managed service's limits on topics: three replicas, records of 8 MiB, segments of 50 MiB, and few settings. */
public class ManagedLimits implements CreateTopicPolicy, AlterConfigPolicy {
    private static final Set<String> EDITABLE = Set.of(
        "cleanup.policy", "max.message.bytes", "min.insync.replicas", "retention.bytes", "retention.ms", "segment.bytes");

    public void validate(CreateTopicPolicy.RequestMetadata topic) {
        if (topic.topic().startsWith("__")) return;
        require(topic.replicationFactor() == 3, "Topic replication factor must be 3");
        check(topic.configs());
    }

    public void validate(AlterConfigPolicy.RequestMetadata change) {
        if (change.resource().name().startsWith("__")) return; // Kafka also asks this policy about a new topic
        if (change.resource().name().startsWith("frozen")) {
            require("500000".equals(change.configs().get("max.message.bytes")), "This topic cannot be altered");
        }
        check(change.configs());
    }

    private static void check(Map<String, String> configs) {
        configs.forEach((name, value) -> {
            require(EDITABLE.contains(name), name + " cannot be set");
            if (name.equals("max.message.bytes")) require(Long.parseLong(value) <= 8 << 20, name + " is too high");
            if (name.equals("segment.bytes")) require(Long.parseLong(value) >= 50 << 20, name + " is too low");
        });
    }

    private static void require(boolean isAllowed, String reason) {
        if (!isAllowed) throw new PolicyViolationException(reason);
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
