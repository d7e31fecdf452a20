"""Whom the HTTP client trusts, and what to tell a user when a server's certificate fails the check."""

import ssl
from pathlib import Path

import httpx

from streams.errors import InputError

_OUT_OF_DATE_CODES = (9, 10)  # OpenSSL's "not yet valid" and "has expired"
_WRONG_NAME_CODES = (62, 64)  # its "hostname mismatch" and "IP address mismatch"


class BadCertificateError(Exception):
    def __init__(self, failure: ssl.SSLCertVerificationError) -> None:
        if failure.verify_code in _OUT_OF_DATE_CODES:
            advice = "Check this machine's clock; if it is right, the server's owner must renew the certificate"
        elif failure.verify_code in _WRONG_NAME_CODES:
            advice = "Check the address, and any proxy"
        else:
            advice = "If you trust its issuer, give the issuer's certificate with --ca-bundle FILE"
        super().__init__(f"the server's certificate is refused ({failure.verify_message}). {advice}")


def certificate_failure(error: BaseException | None) -> BadCertificateError | None:
    """httpx reports a failed check as a failure to connect, so look through the error's causes."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return None if error is None else BadCertificateError(error)


def trusting(ca_bundle: Path | None, trust_env: bool) -> ssl.SSLContext:
    """Return a context that trusts the usual authorities, and those in the bundle."""
    context = httpx.create_ssl_context(trust_env=trust_env)
    if ca_bundle:
        add_bundle(context, ca_bundle)
    return context


def add_bundle(context: ssl.SSLContext, ca_bundle: Path) -> None:
    try:
        context.load_verify_locations(cafile=ca_bundle)
    except ssl.SSLError:
        raise InputError(f"--ca-bundle: {ca_bundle} holds no certificate in PEM form") from None
    except OSError as error:
        raise InputError(f"--ca-bundle: {ca_bundle}: {error.strerror}") from None
