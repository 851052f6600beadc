"""Issue the keys for mutual TLS: one private authority, and a certificate for each node."""

import datetime
import os
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from bmatch_matching.errors import InputError
from bmatch_proto.tls import AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, certified_name

AUTHORITY_FOLDER = "authority"
AUTHORITY_KEY_FILE = "ca-key.pem"
VALID_DAYS = 3650
_PEM = serialization.Encoding.PEM

Owner = tuple[int, int] | None


class Authority:
    def __init__(self, key: ec.EllipticCurvePrivateKey, certificate: x509.Certificate) -> None:
        self.key = key
        self.certificate = certificate

    @classmethod
    def create(cls) -> "Authority":
        key = ec.generate_private_key(ec.SECP256R1())
        name = _subject(f"bmatch authority {os.urandom(4).hex()}")
        draft = _draft(name, name, key).add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        return cls(key, draft.sign(key, hashes.SHA256()))

    @classmethod
    def at(cls, folder: Path) -> "Authority":
        """The authority kept in `folder`, which is made on first use."""
        if not (folder / AUTHORITY_FILE).exists():
            made = cls.create()
            _write(folder, {AUTHORITY_KEY_FILE: _key_text(made.key), AUTHORITY_FILE: made.text}, None)
            return made
        try:
            key = serialization.load_pem_private_key((folder / AUTHORITY_KEY_FILE).read_bytes(), None)
            certificate = x509.load_pem_x509_certificate((folder / AUTHORITY_FILE).read_bytes())
        except (ValueError, TypeError):
            raise InputError(f"{folder}: the authority's files are damaged") from None
        if not isinstance(key, ec.EllipticCurvePrivateKey):
            raise InputError(f"{folder}: the authority's key was not made by bmatch")
        return cls(key, certificate)

    @property
    def text(self) -> bytes:
        return self.certificate.public_bytes(_PEM)

    def issue(self, node: str) -> dict[str, bytes]:
        """A node's files, by name. The authority's comes last, so that its presence marks a whole set."""
        key, name = ec.generate_private_key(ec.SECP256R1()), certified_name(node)
        uses = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
        certificate = (
            _draft(_subject(name), self.certificate.subject, key)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
            .add_extension(uses, critical=False)
            .sign(self.key, hashes.SHA256())
        )
        return {KEY_FILE: _key_text(key), CERTIFICATE_FILE: certificate.public_bytes(_PEM), AUTHORITY_FILE: self.text}


def issue_certificates(
    names: Iterable[str],
    out: str | os.PathLike[str],
    *,
    authority: str | os.PathLike[str] | None = None,
    owner: Owner = None,
) -> dict[str, Path]:
    """Give each name a folder of keys under `out`, and return those. Keys from the same authority are kept."""
    home = Path(out, AUTHORITY_FOLDER) if authority is None else Path(authority)
    folders = {name: Path(out, quote(name, safe="")) for name in names}
    for name, folder in folders.items():
        if not name.strip(".") or folder == home:
            raise InputError(f"{name!r} cannot be the name of a node")
    try:
        issuer = Authority.at(home)
        for name, folder in folders.items():
            trusted = folder / AUTHORITY_FILE
            if not trusted.exists():
                _write(folder, issuer.issue(name), owner)
            elif trusted.read_bytes() != issuer.text:
                raise InputError(f"{folder} holds keys from another authority; remove it to have new ones issued")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    return folders


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _draft(subject: x509.Name, issuer: x509.Name, key: ec.EllipticCurvePrivateKey) -> x509.CertificateBuilder:
    now = datetime.datetime.now(datetime.UTC)
    return x509.CertificateBuilder(
        issuer_name=issuer,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=(now - datetime.timedelta(days=1)).replace(tzinfo=None),  # Robots' clocks drift.
        not_valid_after=(now + datetime.timedelta(days=VALID_DAYS)).replace(tzinfo=None),
    )


def _key_text(key: ec.EllipticCurvePrivateKey) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def _write(folder: Path, files: dict[str, bytes], owner: Owner) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        scratch = folder / f".{name}.tmp"
        scratch.touch(mode=0o600)
        scratch.write_bytes(content)
        if owner:
            os.chown(scratch, *owner)
        scratch.replace(folder / name)
