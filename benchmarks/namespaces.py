"""A network of its own: hosts in network namespaces, joined by a bridge. It needs no privilege."""

import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from mccsim.errors import MissingToolError

INTERFACE = "pn0"  # every host's

_ROOT = Path(__file__).parents[1]
# It lives until its input closes, so no namespace can outlast the process that made it.
_HOLDER = ["sh", "-c", "echo && exec cat"]
_PACKAGES = {
    "ip": "iproute2",
    "ss": "iproute2",
    "nsenter": "util-linux",
    "setpriv": "util-linux",
    "unshare": "util-linux",
}


def require(*tools: str) -> None:
    for tool in tools:
        if not shutil.which(tool):
            raise MissingToolError(f"{tool} is missing; install {_PACKAGES[tool]}")


class Host(ExitStack):
    def __init__(self, unshare: list[str]) -> None:
        super().__init__()
        require("ip", "nsenter", "unshare")
        holder = self._popen([*unshare, *_HOLDER])
        if not (holder.stdout and holder.stdout.readline()):
            self.close()
            raise MissingToolError("this system lets its users make no namespaces")
        self.pid = holder.pid
        self.prefix = ["nsenter", "--preserve-credentials", "-U", "-n", "-t", str(self.pid)]

    def ip(self, words: str) -> None:
        subprocess.run([*self.prefix, "ip", *words.split()], check=True)

    def start(self, *command: object, **options: Any) -> subprocess.Popen[Any]:  # noqa: ANN401
        return self._popen([*self.prefix, *map(str, command)], **options)

    def make(self, factory: Callable[..., object], *arguments: object) -> "Remote":
        """An object in a process of its own on this host."""
        return Remote(self.start(sys.executable, "-m", __name__), factory, arguments)

    def _popen(self, command: list[str], **options: Any) -> subprocess.Popen[Any]:  # noqa: ANN401
        usual: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": _ROOT}
        process = self.enter_context(subprocess.Popen(command, **usual | options))
        self.callback(process.kill)
        return process


class Lan(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._switch = self.enter_context(Host(["unshare", "--map-root-user", "--net"]))
        self._switch.ip("link add switch up type bridge")

    def host(self, address: str = "") -> Host:
        host = self.enter_context(Host([*self._switch.prefix, "unshare", "--net"]))
        port = f"to{host.pid}"
        self._switch.ip(f"link add {port} type veth peer name {INTERFACE} netns {host.pid}")
        self._switch.ip(f"link set {port} master switch up")
        for name in ("lo", INTERFACE):
            host.ip(f"link set {name} up")
        if address:
            host.ip(f"address add {address}/24 dev {INTERFACE}")
        return host


class Remote:
    """Its methods are those of the object in the other process."""

    def __init__(
        self, process: subprocess.Popen[bytes], factory: Callable[..., object], arguments: object
    ) -> None:
        self.process = process
        self._ask(factory, arguments)

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._call, method)

    def _call(self, method: str, *arguments: object, **keywords: object) -> object:
        return self._ask(method, arguments, keywords)

    def _ask(self, *request: object) -> object:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        pickle.dump(request, self.process.stdin)
        self.process.stdin.flush()
        error, result = pickle.load(self.process.stdout)
        if error:
            raise RuntimeError(error)
        return result


def _serve() -> None:
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    factory, arguments = pickle.load(requests)
    target, reply = factory(*arguments), ("", None)
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        method, arguments, keywords = pickle.load(requests)
        try:
            reply = "", getattr(target, method)(*arguments, **keywords)
        except Exception as error:
            reply = repr(error), None


if __name__ == "__main__":
    _serve()
