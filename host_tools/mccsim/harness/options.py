"""How a test run is told its bench: the same for pytest, its ini file and `mccsim check`."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Option:
    """One option that says where tests run."""

    metavar: str  # empty for a flag
    help: str
    many: bool = False

    def for_argparse(self) -> dict[str, Any]:
        if not self.metavar:
            return {"action": "store_true", "help": self.help}
        return {
            "action": "append" if self.many else "store",
            "metavar": self.metavar,
            "help": self.help,
        }


OPTIONS = {
    "bench": Option("BENCH.toml", "a bench file; with several, tests run on each", many=True),
    "device": Option("SPEC", "a device, as for `mccsim run`", many=True),
    "runtime": Option("NAME", "start the bench on cpython (default), micropython or rp2040"),
    "control": Option("ADDRESS", "use a running stand-in: a board's console, or HOST:PORT"),
    "port": Option("[BUS=]SERIAL", "the master's adapter on a bus, or a pyserial URL", many=True),
    "place": Option("NAME", "take the console and the adapters from this labgrid place"),
    "coordinator": Option("HOST:PORT", "labgrid's; default: LG_COORDINATOR, or loopback"),
    "baud": Option("N", "of the first bus, where the bench is described here"),
    "parity": Option("none|even|odd", "likewise"),
    "rts": Option("high|low", "the level of RTS that makes the adapter send, if it needs one"),
    "timeout": Option("SECONDS", "for a reply, a condition or the control channel; default: 10"),
    "allow-motor-starts": Option("", "write to devices that are not known to be stand-ins"),
}
