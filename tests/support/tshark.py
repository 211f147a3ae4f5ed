"""Wireshark's opinion of a capture."""

import shutil
import subprocess

import dpkt

from mccsim.errors import MissingToolError

_CHECKSUMS = ["-o", "ip.check_checksum:TRUE"]


def require(tool="tshark"):
    if not shutil.which(tool):
        raise MissingToolError(f"{tool} is missing; install the tshark package")


def write_capture(folder, frames):
    """Each is its time in milliseconds, anything, and its bytes."""
    with (folder / "frames.pcap").open("wb") as file:
        dpkt.pcap.Writer(file, snaplen=2000).writepkts((ms / 1000, data) for ms, _, data in frames)
    return folder / "frames.pcap"


def read(path, *options):
    require()
    words = ["tshark", "-n", "-r", path, *options]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()


def fields(path, wanted, *names):
    """A line for each frame that the display filter lets through."""
    return read(path, *_CHECKSUMS, "-Y", wanted, "-T", "fields", *(f"-e{name}" for name in names))


def complaints(path):
    wanted = "_ws.malformed || _ws.expert.severity >= warning"
    return fields(path, wanted, "frame.number", "_ws.col.Info", "_ws.expert.message")
