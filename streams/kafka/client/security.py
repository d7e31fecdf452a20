"""TLS and SASL, in the terms that kafka-python and aiokafka share."""

import ssl
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Login:
    mechanism: str
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Security:
    tls: ssl.SSLContext | None = None
    login: Login | None = None

    @property
    def protocol(self) -> str:
        return ("SASL_" if self.login else "") + ("SSL" if self.tls else "PLAINTEXT")

    def aiokafka_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {"security_protocol": self.protocol, "ssl_context": self.tls}
        if self.login:
            options["sasl_mechanism"] = self.login.mechanism
            options["sasl_plain_username"] = self.login.username
            options["sasl_plain_password"] = self.login.password
        return options

    def kafka_python_options(self) -> dict[str, Any]:
        options = self.aiokafka_options()
        if self.login and self.login.mechanism.startswith("SCRAM"):  # RFC 5802, 5.1; only aiokafka does this itself
            options["sasl_plain_username"] = self.login.username.replace("=", "=3D").replace(",", "=2C")
        return options
