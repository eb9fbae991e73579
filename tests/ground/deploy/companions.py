"""Companion computers on loopback: a real sshd with its own keys, and a home folder for each host."""

import getpass
import json
import os
import re
import select
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from polehop_runtime.mavlink.codec import Writer, mav
from tests.firmware_export.pythons import find_python
from tests.support import polehop


def eventually(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def _new_key(path):
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", path], check=True)
    return path.with_suffix(".pub").read_text().strip()


class Sshd:
    def __init__(self, folder):
        self.program = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
        if not (self.program and shutil.which("ssh")):
            pytest.skip("needs sshd and ssh")
        self.folder, self.config, self.log = folder, folder / "ssh_config", folder / "sshd.log"
        self.hosts = 0
        (folder / "bin").mkdir()
        (folder / "bin" / "python3").symlink_to(find_python("3.10") or os.path.realpath(sys.executable))
        (folder / "known_hosts").write_text(f"companion {_new_key(folder / 'host_key')}\n")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        (folder / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{self.port}\nHostKey {folder}/host_key\nPidFile none\n"
            f"AuthorizedKeysFile {folder}/authorized_keys\nAuthenticationMethods publickey\n"
            "PermitUserEnvironment HOME,PATH\nPermitUserRC no\nDisableForwarding yes\nStrictModes no\n"
            "KexAlgorithms curve25519-sha256\nLogLevel DEBUG1\n"
        )

    def __enter__(self):
        if os.getuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)  # root's sshd needs it, and no service manager has made it
        self.log.touch()
        self.process = subprocess.Popen(
            [self.program, "-D", "-f", self.folder / "sshd_config", "-E", self.log]
        )
        eventually(lambda: "listening" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()

    def add_host(self, programs=None):
        self.hosts += 1
        host = Host(f"uav-{self.hosts}", self.folder / f"home {self.hosts}")
        host.home.mkdir()
        environment = f'environment="HOME={host.home}",environment="PATH={programs or self.folder / "bin"}"'
        with (self.folder / "authorized_keys").open("a") as keys:
            keys.write(f"{environment} {_new_key(self.folder / host.name)}\n")
        self.add_name(host.name, host)
        return host

    def add_name(self, name, host, port=None, known_as="companion"):
        with self.config.open("a") as config:
            config.write(
                f"Host {name}\n HostName 127.0.0.1\n Port {port or self.port}\n User {getpass.getuser()}\n"
                f" IdentityFile {self.folder / host.name}\n IdentitiesOnly yes\n IdentityAgent none\n"
                f" HostKeyAlias {known_as}\n UserKnownHostsFile {self.folder}/known_hosts\n"
                " GlobalKnownHostsFile none\n StrictHostKeyChecking yes\n BatchMode yes\n"
            )
        return name

    def deploy(self, run, *arguments):
        return polehop("deploy", run, *arguments, "--ssh-config", self.config)


class Host:
    def __init__(self, name, home):
        self.name, self.home, self.root = name, home, home / "polehop"

    def __str__(self):
        return self.name

    @property
    def settings(self):
        return json.loads((self.root / "current" / "release.json").read_text())

    @property
    def status(self):
        with suppress(OSError):
            name = "state/{mission}/uav{uav}.status.json".format(**self.settings)
            return json.loads((self.root / name).read_text())
        return {}

    def self_test(self):
        command = [sys.executable, "-I", "-S", self.root / "current" / "polehop.pyz", "self-test"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    @contextmanager
    def service(self):
        """Does systemd's part: runs the unit's command, and runs it again whenever it ends."""
        line = re.search("^ExecStart=(.*)", (self.root / "polehop.service").read_text(), re.MULTILINE)[1]
        command = [word.replace("%h", str(self.home)) for word in shlex.split(line)]
        environment = {"PATH": str(self.home.parent / "bin")}

        def keep_running(stop):
            while not stop.is_set():
                with (self.home / "service.log").open("a") as log:
                    process = subprocess.Popen(command, env=environment, cwd=self.home, stderr=log)
                while process.poll() is None and not stop.wait(0.05):
                    pass
                process.kill()
                process.wait()
                stop.wait(0.2)

        with _in_background(keep_running):
            yield


@contextmanager
def _in_background(work):
    stop = threading.Event()
    thread = threading.Thread(target=work, args=[stop])
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def autopilots(armed):
    """A link with a heartbeat for each system id in `armed`, which says whether it is. Yields its URL."""

    def beat(stop):
        clients, writers = [], {}
        while not stop.wait(0.1):
            with suppress(BlockingIOError):
                clients.append(server.accept()[0])
            for system, is_armed in list(armed.items()):
                mode = mav.MAV_MODE_FLAG_SAFETY_ARMED * is_armed
                writer = writers.setdefault(system, Writer(system, 1))
                frame = writer.encode("HEARTBEAT", type=2, autopilot=3, base_mode=mode, system_status=3)
                for client in clients:
                    with suppress(OSError):
                        client.send(frame)
        for client in clients:
            client.close()

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        with _in_background(beat):
            yield f"tcp:127.0.0.1:{server.getsockname()[1]}"


@contextmanager
def failing_network(sshd, after_bytes, until):
    """A way to the sshd that stalls after so many bytes, and breaks once `until()`. Yields its port."""

    def relay(stop):
        client = server.accept()[0]
        with client, socket.create_connection(("127.0.0.1", sshd.port)) as far:
            left = after_bytes
            while left > 0 and not stop.is_set():
                for source in select.select([client, far], [], [], 0.1)[0]:
                    data = source.recv(4096)
                    (far if source is client else client).sendall(data)
                    left -= len(data) if source is client else 0
            eventually(until)

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(90)
        with _in_background(relay):
            yield server.getsockname()[1]
