"""A whole labgrid lab around a stand-in: python -m tests.support.lab FOLDER.

It has to run in a network namespace of its own, since ser2net listens on every interface.
"""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from mccsim.serving.links.pty import PtyLink
from mccsim.system.network import parse_address
from tests.support.served import PATIENCE, Served, run_python, wait_for

TOOLS = Path(sys.executable).parent
EXPORTS = """
rack:
  console: {{cls: RawSerialPort, port: {console}}}
  modbus: {{cls: RawSerialPort, port: {bus}}}
"""


def client(*words, **environment):
    command = [TOOLS / "labgrid-client", *words]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=False
    )


def main(folder):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # With 127.0.0.1 alone, the C library tells ser2net that there is no address to listen on.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    with ExitStack() as stack:

        def start(*command):
            process = subprocess.Popen(command, cwd=folder, stdout=sys.stderr)
            stack.callback(process.wait)
            stack.callback(process.terminate)

        bench = folder / "bench.toml"
        bench.write_text('[[bus]]\nname = "modbus"\nlink = "bus"\n[[bus.device]]\nkind = "mm200"')
        board = stack.enter_context(Served(bench))
        # A board's console is a serial port too.
        console = stack.enter_context(PtyLink())
        console.open(folder / "console", "console")
        console.bridge(
            stack.enter_context(socket.create_connection(parse_address(board.places["control"])))
        )
        terminals = {name: (folder / name).resolve() for name in ("console", "bus")}
        (folder / "exports.yaml").write_text(EXPORTS.format(**terminals))

        start(TOOLS / "labgrid-coordinator", "--listen", "127.0.0.1:20408")
        wait_for(lambda: client("-p", "mcc", "create").returncode == 0)
        start(
            TOOLS / "labgrid-exporter", "--name", "lab", "--hostname", "127.0.0.1", "exports.yaml"
        )
        wait_for(lambda: client("resources").stdout.count("NetworkSerialPort") == 2)
        assert client("-p", "mcc", "add-match", "lab/rack/*").returncode == 0

        def check():
            words = "--place", "mcc", "--timeout", PATIENCE, "-k", "test_mm200"
            return run_python("-m", "mccsim", "check", *words, cwd=folder)

        print(check().stdout)
        print("then held by:", client("who").stdout.count("mcc"))
        assert client("-p", "mcc", "acquire", LG_USERNAME="other").returncode == 0
        refused = check()
        print(f"status {refused.returncode}: {refused.stdout}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
