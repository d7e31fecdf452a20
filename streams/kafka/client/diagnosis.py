"""Why a broker cannot be used. kafka-python retries whatever goes wrong, and then says only that time ran out."""

import asyncio
import ssl
from contextlib import suppress

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError, SaslAuthenticationFailed, UnsupportedSaslMechanismError
from aiokafka.protocol.metadata import MetadataRequest

from streams.kafka.client.security import Security

_STEP_TIMEOUT_S = 3
_FAILURES = (OSError, EOFError, KafkaError, ValueError)
_PROTOCOL = "FLEXREPLAY_KAFKA_SECURITY_PROTOCOL"


def diagnose(servers: list[str], security: Security) -> str | None:
    """What stands in the way at the first of these servers that listens. None if none does."""

    async def ask_all() -> list[str | None]:
        return await asyncio.gather(*(_diagnose(server, security) for server in servers))

    findings = zip(servers, asyncio.run(ask_all()), strict=True)
    return next((f"Kafka at {server} {finding}" for server, finding in findings if finding), None)


async def _diagnose(server: str, security: Security) -> str | None:
    host, _, digits = server.rpartition(":")
    host, port = host.strip("[]"), int(digits)
    if await _failure_to_open(host, port, None):
        return None
    # Even without TLS settings: a handshake that fails on the certificate shows that TLS is spoken.
    failure = await _failure_to_open(host, port, security.tls or ssl.create_default_context())
    untrusted = isinstance(failure, ssl.SSLCertVerificationError)
    if not security.tls and (untrusted or not failure):
        return f"expects TLS; set {_PROTOCOL} to {'SASL_SSL' if security.login else 'SSL or SASL_SSL'}"
    if isinstance(failure, ssl.SSLCertVerificationError) and security.tls:
        return (
            f"has a certificate that is not trusted ({failure.verify_message.rstrip('.')}); it must be valid for "
            f"{host}, and signed by an authority in FLEXREPLAY_KAFKA_SSL_CA_FILE"
        )
    if failure and security.tls:
        return f"did not complete a TLS handshake; if its listener has no TLS, change {_PROTOCOL}"
    return await _try_request(host, port, security)


async def _failure_to_open(host: str, port: int, tls: ssl.SSLContext | None) -> Exception | None:
    try:
        _, writer = await asyncio.wait_for(asyncio.open_connection(host, port, ssl=tls), _STEP_TIMEOUT_S)
    except _FAILURES as error:
        return error
    writer.transport.abort()
    return None


async def _try_request(host: str, port: int, security: Security) -> str:
    login, connection = security.login, None
    try:
        async with asyncio.timeout(_STEP_TIMEOUT_S):
            connection = await create_conn(host, port, **security.aiokafka_options())
            await connection.send(MetadataRequest([]))
    except TimeoutError:
        return "accepts connections, but does not answer"
    except _FAILURES as error:
        if login and isinstance(error, SaslAuthenticationFailed):
            return f"refused the {login.mechanism} login of {login.username!r}: the username or password is wrong"
        if login and isinstance(error, UnsupportedSaslMechanismError):
            return f"does not offer {login.mechanism}; change FLEXREPLAY_KAFKA_SASL_MECHANISM"
        if connection and not login:  # a broker tells anyone its versions, and nothing more
            return "expects a login; set FLEXREPLAY_KAFKA_SASL_MECHANISM, _SASL_USERNAME and _SASL_PASSWORD"
        if login and "IllegalSaslState" in repr(error):
            return "takes no SASL login on this listener; remove the SASL settings, or use another port"
        if security.tls:
            return "hung up after the TLS handshake; it may need a client certificate (FLEXREPLAY_KAFKA_SSL_CERT_FILE)"
        return "hung up; is that a broker's port?"
    finally:
        if connection and (closing := connection.close()):
            with suppress(*_FAILURES):
                await closing
    return "answers, but was not ready in time; try again"
