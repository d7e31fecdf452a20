"""TLS and SASL against the real broker, and what is said when they fail."""

import base64

import pytest
from kafka.admin import UserScramCredentialUpsertion

from streams.kafka.client import cluster
from tests.streams.kafka.harness import assert_same_tables, rows
from tests.streams.kafka.secured import KEY_PASSWORD, PASSWORD, USER
from tests.support import load, network, rtd_only, unit, write_jsonl

LOG = [rtd_only(), network(), unit("G", 100, 20), load([80])]
TLS = {"SSL_CA_FILE": "ca.pem"}
CLIENT = TLS | {"SSL_CERT_FILE": "client.pem", "SSL_KEY_FILE": "client.key", "SSL_KEY_PASSWORD": KEY_PASSWORD}
PLAIN = {"SASL_MECHANISM": "PLAIN", "SASL_USERNAME": "desk", "SASL_PASSWORD": PASSWORD}
SCRAM = {"SASL_MECHANISM": "SCRAM-SHA-512", "SASL_USERNAME": USER, "SASL_PASSWORD": PASSWORD}
CLEAR = SCRAM | {"SASL_MECHANISM": "SCRAM-SHA-256", "SECURITY_PROTOCOL": "SASL_PLAINTEXT"}


@pytest.fixture(scope="module", autouse=True)
def _scram_user(broker):
    with cluster.Cluster(broker.address).admin() as admin:
        for mechanism in ("SCRAM-SHA-256", "SCRAM-SHA-512"):
            change = UserScramCredentialUpsertion(USER, mechanism, PASSWORD)
            assert admin.alter_user_scram_credentials([change]) == {USER: None}


@pytest.fixture
def secure(site, broker, certificates, monkeypatch):
    """Point the site's commands at a listener, with settings in the environment or in a file."""

    def configure(listener, settings, in_file=False):
        site.options = ["--broker", broker.addresses[listener], "--prefix", site.cluster.prefix, "--debug"]
        variables = {
            f"FLEXREPLAY_KAFKA_{name}": str(certificates / value) if name.endswith("_FILE") else value
            for name, value in settings.items()
        }
        if in_file:
            (file := site.folder / "kafka.env").write_text("".join(f"{n}='{v}'\n" for n, v in variables.items()))
            site.options += ["--kafka-config", str(file)]
        else:
            for name, value in variables.items():
                monkeypatch.setenv(name, value)

    return configure


def assert_no_secret(text):
    assert "hush" not in text
    assert base64.b64encode(PASSWORD.encode()).decode()[:12] not in text


@pytest.mark.parametrize(
    ("listener", "settings", "in_file"),
    [("MUTUAL", CLIENT, False), ("LOGIN", TLS | PLAIN, True), ("LOGIN", TLS | SCRAM, False), ("CLEAR", CLEAR, True)],
    ids=["mutual TLS", "PLAIN over TLS", "SCRAM-SHA-512 over TLS", "SCRAM-SHA-256"],
)
def test_publish_serve_and_export(site, secure, listener, settings, in_file):
    secure(listener, settings, in_file)
    log = write_jsonl(site.folder / "log.jsonl", LOG)
    worker = site.serve()
    published = site.publish(log)
    exported = site.export()
    assert float(rows(exported, "prices")[0]["lmp"]) == pytest.approx(20, abs=0.005)
    assert_same_tables(exported, site.replay(log))
    assert worker.stop() == 0
    assert_no_secret(published.out + published.err + worker.log.read_text())


@pytest.mark.parametrize(
    ("listener", "settings", "advice"),
    [
        ("LOGIN", TLS | PLAIN | {"SASL_PASSWORD": "hush-wrong"}, "the username or password is wrong"),
        ("CLEAR", CLEAR | {"SASL_PASSWORD": "hush-wrong"}, "the username or password is wrong"),
        ("LOGIN", TLS | SCRAM | {"SASL_MECHANISM": "SCRAM-SHA-256"}, "does not offer SCRAM-SHA-256"),
        ("LOGIN", PLAIN | {"SSL_CA_FILE": "stranger.pem"}, "has a certificate that is not trusted"),
        ("LOGIN", TLS, "expects a login"),
        ("LOGIN", {}, "expects TLS"),
        ("MUTUAL", TLS, "may need a client certificate"),
        ("PLAINTEXT", PLAIN, "did not complete a TLS handshake"),
        ("PLAINTEXT", CLEAR, "takes no SASL login"),
    ],
)
def test_a_refusal_is_explained_without_the_secret(site, secure, monkeypatch, listener, settings, advice):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    secure(listener, settings)
    outcome = site.cli("export", "--out", "out", *site.options)
    assert outcome.status == 1
    assert advice in outcome.err.splitlines()[-1]
    assert_no_secret(outcome.out + outcome.err)


def test_a_certificate_for_another_name_is_refused(site, secure, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    secure("LOGIN", TLS | PLAIN)
    site.options[1] = site.options[1].replace("127.0.0.1", "localhost")
    outcome = site.cli("serve", "--port", 0, "--log-format", "json", *site.options)
    assert outcome.status == 1
    assert "it must be valid for localhost" in outcome.err
    assert_no_secret(outcome.err)
