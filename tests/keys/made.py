"""Keys that `bmatch certs` would not make today, and a server to show them to."""

import contextlib
import datetime

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from bmatch_proto.tls import ROBOT_MARK, Keys
from bmatch_proto.transport import listen_on, new_server, open_channel

DAY = 86400


def certificate(file):
    return x509.load_pem_x509_certificate(file.read_bytes())


def end_of(file):
    return certificate(file).not_valid_after_utc.timestamp()


def date_of(file):
    return f"{certificate(file).not_valid_after_utc:%Y-%m-%d %H:%M} UTC"


def rewrite(file, *, starts=-400, ends=3650, marked=True):
    """Sign a certificate again with dates in days from now. With no mark, it is as the first release made it."""
    old, now = certificate(file), datetime.datetime.now(datetime.UTC)
    draft = x509.CertificateBuilder(old.issuer, old.subject, old.public_key(), x509.random_serial_number())
    draft = draft.not_valid_before(now + datetime.timedelta(starts)).not_valid_after(now + datetime.timedelta(ends))
    for extension in old.extensions:
        value = extension.value
        if isinstance(value, x509.SubjectAlternativeName) and not marked:
            value = x509.SubjectAlternativeName(name for name in value if name.value != ROBOT_MARK)
        draft = draft.add_extension(value, extension.critical)
    key = serialization.load_pem_private_key((file.parents[1] / "authority/ca-key.pem").read_bytes(), None)
    file.write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM))


def unchecked(folder):
    """What a process holds that started while they were valid."""
    return Keys(*((folder / name).read_bytes() for name in ("ca.pem", "cert.pem", "key.pem")), folder)


@contextlib.asynccontextmanager
async def serving(keys, handle=lambda context: None):
    async def handler(request, context):
        return (handle(context) or "").encode()

    server = new_server()
    methods = {"Ask": grpc.unary_unary_rpc_method_handler(handler)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("test", methods)])
    port = listen_on(server, "127.0.0.1:0", keys)
    await server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        await server.stop(None)


async def ask(server, client, handle=lambda context: None, name="coordinator"):
    """What `handle` makes of a real call between the holders of two folders."""
    ours, theirs = (folder and Keys.load(folder) for folder in (client, server))
    async with serving(theirs, handle) as address, open_channel(address, name, ours) as channel:
        return (await channel.unary_unary("/test/Ask")(b"", timeout=30)).decode() or None
