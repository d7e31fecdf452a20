"""Kafka's settings, from the environment and from a file."""

import json
from pathlib import Path

import pytest

from streams.kafka.client.config import NAMES, read_config
from streams.kafka.client.security import Login

LOGIN = "SASL_MECHANISM=plain\nSASL_USERNAME=desk\n"
EXPORT = ("export", "--out", "out", "--broker", "not an address", "--debug")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_as_editors_save_it(tmp_path, encoding, newline):
    text = f"# west\n\n{LOGIN}export FLEXREPLAY_KAFKA_SASL_PASSWORD = 'é #${{HOME}}' # ours\npartitions=3"
    (file := tmp_path / "kafka.env").write_text(text, encoding, newline=newline)
    security, topics = read_config(file, {})
    assert (security.protocol, security.login) == ("SASL_SSL", Login("PLAIN", "desk", "é #${HOME}"))
    assert topics.partitions == 3
    assert "HOME" not in repr(security)


def test_the_environment_wins_and_paths_start_at_the_file(tmp_path):
    (tmp_path / "password").write_text("from a file\n")
    (file := tmp_path / "kafka.env").write_text(f"{LOGIN}SASL_PASSWORD_FILE=password")
    idle = {"FLEXREPLAY_KAFKA_SASL_PASSWORD": "", "FLEXREPLAY_KAFKA_SERVICE_HOST": "set by Kubernetes"}
    assert read_config(file, idle)[0].login.password == "from a file"
    assert read_config(file, {"FLEXREPLAY_KAFKA_SASL_PASSWORD": "newer"})[0].login.password == "newer"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\nhush", "kafka.env:3: should be NAME=VALUE"),
        ("SASL_PASSWORD='hush", "kafka.env:1: should be NAME=VALUE"),
        ("hush==", "kafka.env:1: unknown setting"),
        ("SASL_PASWORD=hush", "did you mean 'SASL_PASSWORD'"),
        ("SASL_PASSWORD=hush\nSASL_PASSWORD=hush", "is already set on line 1"),
        ("SASL_PASSWORD=hush\xe9", "is not UTF-8"),
        ("SASL_PASSWORD=hush", "SASL_MECHANISM: is needed"),
        (LOGIN, "SASL_PASSWORD: is needed"),
        (f"{LOGIN}SASL_PASSWORD_FILE=hush", "kafka.env:3: FLEXREPLAY_KAFKA_SASL_PASSWORD_FILE: the file that it names"),
        (f"{LOGIN}SASL_PASSWORD_FILE=~hush/x", "the file that it names cannot be read"),
        (f"{LOGIN}SASL_PASSWORD=hush\nSASL_PASSWORD_FILE=x", "keep one"),
        ("SECURITY_PROTOCOL=hush", "should be one of PLAINTEXT, SSL"),
        ("SECURITY_PROTOCOL=ssl\nSASL_PASSWORD=hush", "has no use for it"),
        ("SSL_CA_FILE=kafka.env", "holds no certificate"),
        ("SSL_CERT_FILE={0}/client.pem\nSSL_KEY_FILE={0}/client.key", "SSL_KEY_PASSWORD"),
        ("SSL_CERT_FILE={0}/client.pem\nSSL_KEY_FILE={0}/client.key\nSSL_KEY_PASSWORD=hush", "SSL_KEY_PASSWORD"),
        ("PARTITIONS=hush", "PARTITIONS: should be a valid integer"),
        ("RESULT_RETENTION_DAYS=nan", "RESULT_RETENTION_DAYS: should be"),
        ("REPLICATION=2\nMIN_INSYNC_REPLICAS=3", "nothing could be written"),
    ],
)
def test_a_fault_is_placed_and_no_value_is_repeated(cli, tmp_path, certificates, text, message):
    (tmp_path / "kafka.env").write_text(text.format(certificates), "latin-1")
    outcome = cli(*EXPORT, "--kafka-config", "kafka.env")
    assert outcome.status == 2
    assert message in outcome.err.splitlines()[-1]
    assert "hush" not in outcome.err.lower()


def test_a_misspelt_variable_and_a_password_in_the_address(cli, monkeypatch):
    outcome = cli("export", "--out", "out", "--broker", "desk:hush@127.0.0.1", "--debug")
    assert (outcome.status, "hush" in outcome.err) == (2, False)
    monkeypatch.setenv("FLEXREPLAY_KAFKA_PASSWORD", "hush")
    outcome = cli(*EXPORT)
    assert (outcome.status, "hush" in outcome.err) == (2, False)
    assert "FLEXREPLAY_KAFKA_PASSWORD: unknown setting" in outcome.err


@pytest.mark.parametrize("option", ["--grace=0", "--grace=nan", "--overrun=inf", "--takeover=0.5", "--host="])
def test_a_bad_option_of_serve_as_a_json_log_entry(cli, option):
    outcome = cli("serve", "--broker", "not an address", "--log-format", "json", option)
    assert outcome.status == 2
    assert json.loads(outcome.err)["message"].startswith(option.partition("=")[0])


def test_every_setting_is_documented():
    page = (Path(__file__).parents[3] / "docs" / "operations" / "running.md").read_text()
    assert [name for name in NAMES if f"`{name}`" not in page] == []
