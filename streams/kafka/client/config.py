"""Kafka's settings, from a file of NAME=VALUE lines and from the environment, which wins.

No error repeats a value or a line: a password can be pasted in the wrong place.
"""

import codecs
import io
import os
import re
import ssl
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from dotenv.parser import parse_stream
from pydantic import ValidationError

from schemas.base import suggestion
from streams.errors import InputError
from streams.kafka.client.security import Login, Security
from streams.kafka.client.topic_settings import TopicSettings

PREFIX = "FLEXREPLAY_KAFKA_"
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
_TLS = ("SSL_CA_FILE", "SSL_CERT_FILE", "SSL_KEY_FILE", "SSL_KEY_PASSWORD", "SSL_KEY_PASSWORD_FILE")
_SASL = ("SASL_MECHANISM", "SASL_USERNAME", "SASL_PASSWORD", "SASL_PASSWORD_FILE")
NAMES = ("SECURITY_PROTOCOL", *_TLS, *_SASL, *map(str.upper, TopicSettings.model_fields))
# --kafka-config's own variable, and those that Kubernetes sets for a Service named flexreplay-kafka.
_NOT_SETTINGS = re.compile(rf"{PREFIX}(CONFIG|SERVICE_\w+|PORT(_\d+_\w+)?)")
_MAX_FILE_BYTES = 2**20


class _Setting(NamedTuple):
    text: str
    origin: str
    folder: Path = Path()

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.origin}: {reason}")

    def path(self) -> Path:
        path = self.folder / os.path.expanduser(self.text.strip())  # noqa: PTH111 (Path raises for an unknown user)
        try:
            if not path.is_fifo():  # which can be opened only once
                path.open("rb").close()
        except OSError as error:
            raise self.error(f"the file that it names cannot be read: {error.strerror}") from None
        return path

    def choice(self, options: Collection[str]) -> str:
        if (chosen := self.text.strip().upper()) not in options:
            raise self.error(f"should be one of {', '.join(options)}")
        return chosen


_Settings = Mapping[str, _Setting]


def read_config(file: Path | None, environment: Mapping[str, str]) -> tuple[Security, TopicSettings]:
    settings: dict[str, _Setting] = {}
    for layer in (dict(_from_file(file)) if file else {}, dict(_from_environment(environment))):
        for setting in layer.values():
            if re.search("[\0\ud800-\udfff]", setting.text):
                raise setting.error("is not UTF-8 text")
        given = {name: setting for name, setting in layer.items() if setting.text}
        for name in given:  # either form of a password replaces both
            settings.pop(name.removesuffix("_FILE"), None)
            settings.pop(f"{name}_FILE", None)
        settings |= given
    return _security(settings), _topic_settings(settings)


def _from_environment(environment: Mapping[str, str]) -> Iterator[tuple[str, _Setting]]:
    for variable, text in environment.items():
        if variable.startswith(PREFIX) and not _NOT_SETTINGS.fullmatch(variable):
            if (name := variable.removeprefix(PREFIX)) not in NAMES:
                raise InputError(f"{variable}: unknown setting{suggestion(name, NAMES)}")
            yield name, _Setting(text, variable)


def _from_file(path: Path) -> Iterator[tuple[str, _Setting]]:
    seen: dict[str, int] = {}
    for key, text, original, failed in parse_stream(io.StringIO(_read_text(path, str(path)), newline=None)):
        blank_lines = original.string.removesuffix(original.string.lstrip()).count("\n")
        place = f"{path}:{(line := original.line + blank_lines)}"
        if key is None and not failed:
            continue
        if key is None or text is None:
            raise InputError(f"{place}: should be NAME=VALUE, with any quote closed")
        if (name := re.sub("[.-]", "_", key.upper()).removeprefix(PREFIX)) not in NAMES:
            raise InputError(f"{place}: unknown setting{suggestion(name, NAMES)}")
        if name in seen:
            raise InputError(f"{place}: {PREFIX}{name}: is already set on line {seen[name]}")
        seen[name] = line
        yield name, _Setting(text, f"{place}: {PREFIX}{name}", path.parent)


def _read_text(path: Path, shown_as: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
        if len(data) > _MAX_FILE_BYTES:
            raise InputError(f"{shown_as}: the file is over {_MAX_FILE_BYTES:,} bytes")
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{shown_as}: {error.strerror}") from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{shown_as}: the file is not UTF-8 text")
    return text


def _security(settings: _Settings) -> Security:
    tls, sasl = ([settings[name] for name in names if name in settings] for names in (_TLS, _SASL))
    # A login goes out in the clear only when that is asked for.
    protocol = "SASL_SSL" if sasl else "SSL" if tls else "PLAINTEXT"
    if chosen := settings.get("SECURITY_PROTOCOL"):
        protocol = chosen.choice(_PROTOCOLS)
    for part, given in (("SSL", tls), ("SASL", sasl)):
        if given and part not in protocol:
            raise given[0].error(f"is set, but {PREFIX}SECURITY_PROTOCOL is {protocol}, which has no use for it")
    return Security(_tls(settings) if "SSL" in protocol else None, _login(settings) if "SASL" in protocol else None)


def _password(settings: _Settings, name: str) -> str | None:
    direct, file = settings.get(name), settings.get(f"{name}_FILE")
    if direct and file:
        raise file.error(f"is set, and so is {PREFIX}{name}; keep one")
    if not file:
        return direct.text if direct else None
    if not (password := _read_text(file.path(), file.origin).rstrip("\r\n")):
        raise file.error("the file is empty")
    return password


def _login(settings: _Settings) -> Login:
    for name in ("SASL_MECHANISM", "SASL_USERNAME"):
        if name not in settings:
            raise InputError(f"{PREFIX}{name}: is needed for a SASL login")
    if (password := _password(settings, "SASL_PASSWORD")) is None:
        raise InputError(f"{PREFIX}SASL_PASSWORD: is needed for a SASL login, or else {PREFIX}SASL_PASSWORD_FILE")
    return Login(settings["SASL_MECHANISM"].choice(_MECHANISMS), settings["SASL_USERNAME"].text, password)


def _tls(settings: _Settings) -> ssl.SSLContext:
    authority, certificate, key = (settings.get(f"SSL_{part}_FILE") for part in ("CA", "CERT", "KEY"))
    if authority:
        try:
            context = ssl.create_default_context(cafile=authority.path())
        except ssl.SSLError:
            raise authority.error("the file holds no certificate in PEM format") from None
    else:
        context = ssl.create_default_context()
    password = _password(settings, "SSL_KEY_PASSWORD")
    if certificate:
        try:
            # With no password at all, OpenSSL would ask the terminal for one.
            context.load_cert_chain(certificate.path(), key.path() if key else None, password or "")
        except (ssl.SSLError, ValueError):
            raise certificate.error(
                f"needs a PEM certificate, its key (in the same file or in {PREFIX}SSL_KEY_FILE) and, "
                f"if that is encrypted, the right {PREFIX}SSL_KEY_PASSWORD"
            ) from None
    elif key or password:
        raise InputError(f"{PREFIX}SSL_CERT_FILE: is needed with a client's key")
    return context


def _topic_settings(settings: _Settings) -> TopicSettings:
    given = {name: settings[name.upper()] for name in TopicSettings.model_fields if name.upper() in settings}
    try:
        chosen = TopicSettings.model_validate({name: setting.text.strip() for name, setting in given.items()})
    except ValidationError as error:
        fault = error.errors()[0]
        raise given[str(fault["loc"][0])].error(fault["msg"].removeprefix("Input ")) from None
    if chosen.replication and (chosen.min_insync_replicas or 1) > chosen.replication:
        raise given["min_insync_replicas"].error(f"is above {PREFIX}REPLICATION, so nothing could be written")
    return chosen
