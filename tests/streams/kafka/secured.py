"""Certificates, logins and the listeners that ask for them."""

import shlex
import subprocess

USER, PASSWORD, KEY_PASSWORD = "desk=west,1", "hush-9f3 #$HOME", "hush-key-41c"
LISTENERS = {"MUTUAL": "SSL", "LOGIN": "SASL_SSL", "CLEAR": "SASL_PLAINTEXT"}


def make_certificates(folder):
    """An authority with a broker and a client, and a stranger who is signed by no one."""
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for name, options in {
        "ca": "-nodes -addext keyUsage=keyCertSign",
        "stranger": "-nodes",
        "broker": f"-nodes {signed} -addext subjectAltName=IP:127.0.0.1",
        "client": f"-passout pass:{KEY_PASSWORD} {signed}",
    }.items():
        command = "openssl req -x509 -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem {options}"
        subprocess.run(shlex.split(command), cwd=folder, check=True, capture_output=True)
    (folder / "keystore.pem").write_text((folder / "broker.key").read_text() + (folder / "broker.pem").read_text())
    return folder


def broker_properties(certificates):
    modules = "org.apache.kafka.common.security"
    plain, scram = f"{modules}.plain.PlainLoginModule required", f"{modules}.scram.ScramLoginModule required;"
    return {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificates / "keystore.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates / "ca.pem",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.login.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.login.plain.sasl.jaas.config": f'{plain} user_desk="{PASSWORD}";',
        "listener.name.login.scram-sha-512.sasl.jaas.config": scram,
        "listener.name.clear.sasl.enabled.mechanisms": "SCRAM-SHA-256",
        "listener.name.clear.scram-sha-256.sasl.jaas.config": scram,
    }
