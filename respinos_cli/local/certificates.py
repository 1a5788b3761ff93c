"""A certificate authority of the installation's own, until its operator brings a certificate."""

import ipaddress
import re
import secrets
import shutil
import subprocess
from pathlib import Path

from respinos_cli.local import CannotStart
from respinos_cli.local.secret_files import write_private

_CA_DAYS = 3650
# Apple's clients refuse a server certificate that lasts longer.
_SERVER_DAYS = 825
_RENEW_BEFORE_S = 180 * 86_400
_NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")


def _openssl(directory: Path, *arguments: str, must_work: bool = True) -> bytes | None:
    if shutil.which("openssl") is None:
        raise CannotStart("Making a certificate needs openssl: apt install openssl")
    run = subprocess.run(["openssl", *arguments], cwd=directory, capture_output=True, umask=0o077)
    if run.returncode and must_work:
        raise CannotStart(f"openssl failed: {run.stderr.decode(errors='replace')}")
    return None if run.returncode else run.stdout


def _name(host: str) -> str:
    try:
        return f"IP:{ipaddress.ip_address(host)}"
    except ValueError:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9.-]{0,252}", host):
            raise CannotStart(f"'{host}' is not a host name or an IP address.") from None
        return f"DNS:{host}"


def ensure_certificate(directory: Path, host: str) -> None:
    """Leave `ca.crt`, `server.crt` and `server.key`. Another authority's certificate stays."""
    names = ",".join(dict.fromkeys(map(_name, (host, "localhost", "127.0.0.1"))))
    extensions = f"subjectAltName={names}\nextendedKeyUsage=serverAuth\n"
    extensions += "subjectKeyIdentifier=hash\nauthorityKeyIdentifier=keyid\n"
    directory.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not (directory / "ca.crt").exists():
        _openssl(
            directory,
            *("req", "-x509", *_NEW_KEY, "-keyout", "ca.key", "-out", "ca.crt"),
            *("-days", str(_CA_DAYS), "-subj", f"/CN=Respinos CA {secrets.token_hex(4)}"),
            *("-addext", "keyUsage=critical,keyCertSign"),
        )
    signed = directory / "server.ext"
    if (directory / "server.crt").exists():
        verify = ("verify", "-no_check_time", "-no-CApath", "-CAfile", "ca.crt", "server.crt")
        if _openssl(directory, *verify, must_work=False) is None:
            return
        lasting = ("x509", "-in", "server.crt", "-checkend", str(_RENEW_BEFORE_S))
        same = signed.exists() and signed.read_text() == extensions
        if same and _openssl(directory, *lasting, must_work=False) is not None:
            return
        (directory / "server.crt").unlink()
    write_private(signed, extensions)
    _openssl(
        directory,
        *("req", "-new", *_NEW_KEY, "-keyout", "server.key", "-out", "server.csr"),
        *("-subj", "/CN=Respinos"),
    )
    certificate = _openssl(
        directory,
        *("x509", "-req", "-in", "server.csr", "-CA", "ca.crt", "-CAkey", "ca.key"),
        *("-set_serial", str(secrets.randbits(120)), "-days", str(_SERVER_DAYS)),
        *("-extfile", signed.name),
    )
    write_private(directory / "server.crt", certificate or b"")
    (directory / "server.csr").unlink()
