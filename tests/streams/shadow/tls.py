"""Certificates for loopback servers."""

import shutil
import ssl
import subprocess

import pytest


def self_signed(folder, days=2, address="127.0.0.1"):
    """A server's TLS context, and the file of its certificate. With 0 days, that expires as it is made."""
    if not shutil.which("openssl"):
        pytest.skip("`openssl` is not on the PATH")
    (folder / "names.cnf").write_text(f"subjectAltName=IP:{address}\n")
    for command in (
        "req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=oasis -keyout tls.key -out tls.csr",
        f"x509 -req -in tls.csr -signkey tls.key -days {days} -extfile names.cnf -out tls.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "tls.pem", folder / "tls.key")
    return context, folder / "tls.pem"
