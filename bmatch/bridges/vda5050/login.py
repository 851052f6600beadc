"""Where the MQTT broker is, and how to be let in. Checking that needs no MQTT library."""

import os
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bmatch import InputError

PASSWORD_VARIABLE = "BMATCH_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}


def client_settings(
    url: str, user: str | None, password_file: Path | None, authority: Path | None, keys: Path | None
) -> dict[str, Any]:
    """The arguments for `aiomqtt.Client`."""
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = parts.hostname, parts.port or PORTS[parts.scheme]
    except (ValueError, KeyError):
        host = None
    if not host or parts.scheme not in PORTS:
        raise InputError("--broker: expected mqtt://HOST:PORT or mqtts://HOST:PORT")
    if parts.password:
        raise InputError(f"--broker: others can read a command line; put the password in {PASSWORD_VARIABLE} or a file")
    if (authority or keys) and parts.scheme != "mqtts":
        raise InputError("--broker-ca and --broker-keys need an mqtts:// broker")
    settings: dict[str, Any] = {
        "hostname": host,
        "port": port,
        "username": user or unquote(parts.username or "") or None,
    }
    place = password_file
    try:
        password = password_file.read_text().rstrip("\r\n") if password_file else os.environ.get(PASSWORD_VARIABLE)
        if parts.scheme == "mqtts":
            place = authority
            settings["tls_context"] = ssl.create_default_context(cafile=authority)
        if place := keys:
            settings["tls_context"].load_cert_chain(keys / "cert.pem", keys / "key.pem", password="")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{place}: {getattr(error, 'strerror', None) or error}") from None
    if password and not settings["username"]:
        raise InputError("a password for the broker needs a user: give --broker-user")
    return settings | {"password": password or None}
