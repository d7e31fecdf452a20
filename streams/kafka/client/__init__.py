"""How the service reaches a cluster: configuration, security, topics and records."""
