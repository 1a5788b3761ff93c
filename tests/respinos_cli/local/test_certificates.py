"""The certificate that `respinos init` makes."""

import shutil
import ssl

import pytest

from respinos_cli.local import CannotStart
from respinos_cli.local.certificates import ensure_certificate


def shake_hands(directory, name):
    """A strict client that trusts only the installation's authority, with no socket."""
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(directory / "server.crt", directory / "server.key")
    client = ssl.create_default_context(cafile=directory / "ca.crt")
    client.verify_flags |= ssl.VERIFY_X509_STRICT
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    connection = client.wrap_bio(down, up, server_hostname=name)
    for side in (connection, server.wrap_bio(up, down, server_side=True)):
        with pytest.raises(ssl.SSLWantReadError):
            side.do_handshake()
    connection.do_handshake()
    return connection.version()


def test_new_host_name_gets_a_new_certificate_from_the_same_authority(tmp_path):
    ensure_certificate(tmp_path, "ward.example.org")
    authority, first = ((tmp_path / name).read_text() for name in ("ca.crt", "server.crt"))
    assert shake_hands(tmp_path, "ward.example.org")
    ensure_certificate(tmp_path, "ward.example.org")
    assert (tmp_path / "server.crt").read_text() == first

    ensure_certificate(tmp_path, "192.0.2.7")
    assert (tmp_path / "ca.crt").read_text() == authority
    assert shake_hands(tmp_path, "192.0.2.7")
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(tmp_path, "ward.example.org")


def test_certificate_of_another_authority_is_left_alone(tmp_path):
    for folder in ("ours", "theirs"):
        ensure_certificate(tmp_path / folder, "localhost")
    theirs = tmp_path / "theirs" / "server.crt"
    shutil.copy(theirs, tmp_path / "ours")
    ensure_certificate(tmp_path / "ours", "ward.example.org")
    assert (tmp_path / "ours" / "server.crt").read_text() == theirs.read_text()


def test_url_in_place_of_a_host_name_is_refused(tmp_path):
    with pytest.raises(CannotStart, match="not a host name"):
        ensure_certificate(tmp_path, "https://ward.example.org")
