"""A real MQTT broker on loopback."""

import asyncio
import getpass
import os
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import pytest


def program(name):
    found = shutil.which(name) or shutil.which(name, path=os.pathsep.join(["/usr/sbin", "/usr/local/sbin"]))
    return found or pytest.skip(f"{name} is not installed; it comes with the mosquitto package")


class Mosquitto:
    def __init__(self, folder, *, password: tuple[str, str] | None = None, tls: Path | None = None):
        self.program = program("mosquitto")
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.process = None
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.client = {"hostname": "127.0.0.1", "port": self.port}
        lines = [
            f"user {getpass.getuser()}",  # Or root becomes a user who cannot read the test's files.
            "persistence false",
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if password else 'true'}",
        ]
        if password:
            file = self.folder / "mosquitto.passwords"
            file.touch(0o600)
            subprocess.run([program("mosquitto_passwd"), "-b", file, *password], check=True)
            lines.append(f"password_file {file}")
            self.client |= {"username": password[0], "password": password[1]}
        if tls:
            lines += [f"cafile {tls / 'ca.pem'}", f"certfile {tls / 'cert.pem'}", f"keyfile {tls / 'key.pem'}"]
            self.client["tls_context"] = ssl.create_default_context(cafile=tls / "ca.pem")
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    async def start(self):
        log = self.folder / "mosquitto.log"
        with log.open("a") as output:
            command = [self.program, "-c", self.folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=output, stderr=output)
        try:
            async with asyncio.timeout(30):
                while not self.listening():
                    assert self.process.poll() is None, log.read_text()
                    await asyncio.sleep(0.01)
        except BaseException:
            await self.stop()
            raise

    def listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    async def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None
