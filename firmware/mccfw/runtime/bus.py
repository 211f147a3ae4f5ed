"""One line: its port, its protocol and the devices on it."""

from mccfw.compat import TYPE_CHECKING
from mccfw.devices.base import BusContext
from mccfw.line import Line
from mccfw.protocols import MCD
from mccfw.protocols.writes import WriteQueue
from mccfw.signals import no_such_signal, read

if TYPE_CHECKING:
    from collections.abc import Callable

    from mccfw.devices.base import Device
    from mccfw.ports import Network, Platform, Port
    from mccfw.protocols.devicenet.dispatcher import Dispatcher
    from mccfw.protocols.echo import EchoFilter
    from mccfw.protocols.mcd import McdSlave
    from mccfw.protocols.modbus.server import ModbusServer
    from mccfw.protocols.modbus.tcp import TcpServer
    from mccfw.protocols.modbus.unit import Unit
    from mccfw.protocols.profibus.responder import Responder
    from mccfw.runtime.factory import DeviceFactory
    from mccfw.runtime.faults.injector import FaultInjector
    from mccfw.runtime.recorder import Recorder

_SETTINGS = ("protocol", "baud", "parity", "stop_bits", "internal_errors")

# Protocols are imported only when a bench uses them: a board's heap is small.


class Bus:
    """One line, with its port, its protocol and its devices.

    This class serves Modbus and MCD. Another protocol has a subclass, which overrides `build_slave`
    and perhaps `open_port`, and sets `service` if it has timers.
    """

    LINE = Line
    REPLY_CALLS = 7  # at most, between a port's handler and a kernel

    recorder: "Recorder | None" = None
    mcd: "McdSlave | None" = None
    rtu: "ModbusServer | None" = None
    tcp: "TcpServer | None" = None
    dp: "Responder | None" = None
    can: "Dispatcher | None" = None
    _echo: "EchoFilter | None" = None

    def __init__(
        self, index: int, config: dict, factory: "DeviceFactory", platform: "Platform"
    ) -> None:
        self.name: str = config["name"]
        self.line = self.LINE(config["line"])
        self.context = BusContext(config["protocol"], self.line, WriteQueue())
        self.internal_errors = 0
        # Every turn looks at these, and a board finds an instance's own attributes far sooner.
        self.network: Network | None = None
        self.injector: FaultInjector | None = None
        self.service: Callable[[int], int] | None = None  # returns how long it can wait
        self.context.unix_time = platform.unix_time()
        self.devices: list[Device] = []
        for group in config["groups"]:
            self.devices += factory.build(group, self.context)
        self._platform = platform
        self.port = self.open_port(index, config["port"])
        self.context.takes_time = self.port.takes_time
        self.build_slave()
        self._carry_out = self.framer.handle
        if config["echo"]:
            from mccfw.protocols.echo import EchoFilter

            self._echo = EchoFilter(self.port.send)
        if config["modbus_tcp"]:
            from mccfw.protocols.modbus.tcp import TcpServer

            self.tcp = TcpServer(self.context.writes.drain)
            host, port = config["modbus_tcp"]
            self.network = platform.listen(host, port, self.tcp.answer)

    def link(self, devices: "list[Device]") -> None:
        """Connect the bus to any of `devices`. Called once every device of the bench exists."""

    def start(self) -> None:
        """Begin to answer requests."""
        self.rebuild_pipeline()
        self.port.start()
        self.update_address_table()

    def rebuild_pipeline(self) -> None:
        """Join up the reply path: port, echo filter, recorder, faults, slave.

        What is not in use is left out, and so costs nothing.
        """
        recorder, injector, tcp = self.recorder, self.injector, self.tcp
        send, receiver = (self._echo or self.port).send, self.framer
        respond = injector.tcp.respond if injector and injector.tcp else tcp and tcp.carry_out
        if recorder:
            recorder.slave, recorder.send_on, recorder.tcp_respond = receiver, send, respond
            send, receiver, respond = recorder.send, recorder, recorder.respond
        if injector:
            injector.send_on, send = send, injector.send
        self.slave.send = send
        self.framer.handle = injector.serial.handle if injector else self._carry_out
        if tcp and respond:
            tcp.respond = respond
        if self._echo:
            self._echo.slave = receiver
        layers = bool(self._echo) + bool(recorder) + bool(injector)
        layers *= 1 if self.rtu else 2  # other protocols go deepest as they send, back through each
        calls = Bus.REPLY_CALLS + layers if layers else self.REPLY_CALLS
        self.port.route(self._echo or receiver, calls)

    def service_faults(self, injector: "FaultInjector", now: int) -> int:
        """Run the faults' timers. Returns how many milliseconds the next call can wait."""
        idle_ms = injector.service(now)
        if injector.is_idle():
            self.injector = None
            self.rebuild_pipeline()
        return idle_ms

    def close(self) -> None:
        """Close the port, and any TCP listener."""
        self.port.close()
        if self.network:
            self.network.close()

    def frames(self) -> int:
        """How many good frames the bus has carried."""
        return read(self.slave, "frames")  # pyright: ignore[reportReturnType]

    def busy(self, now: int) -> bool:
        """Whether a master is in the middle of something, so that a save should wait."""
        return self.port.listening or bool(self.network and self.network.busy(now))

    def must_not_stall(self) -> bool:
        """Whether a save has to wait for as long as it takes, since a master would not."""
        return False

    def power(self, device: "Device", on: bool) -> None:
        """Switch a device's control supply on or off."""
        if on == device.powered:
            return
        device.powered = on
        if not on:  # off the bus first, so that nothing that it has acknowledged outlives it
            self.update_address_table()
            self.context.writes.drain()
            if self.mcd:
                self.mcd.forget(device.station)
        device.power_changed()
        self.update_address_table()

    def update_address_table(self) -> None:
        """Work out which device answers at each address, and follow a change of bit rate."""
        self.context.changed = False
        self._follow_rates([device.baud for device in self.devices])
        for device in self.devices:
            device.on_bus_changed()
        if self.rtu:
            self._attach_units(self.rtu)
        if self.mcd:
            self.mcd.index_stations()

    def signal_names(self) -> "list[str]":
        """The bus's own signals: its settings and its counters."""
        names = _SETTINGS + self.slave.COUNTERS + self.port.COUNTERS
        return sorted(names + ("masters",) if self.network else names)

    def get(self, name: str) -> object:
        """The value of one of the bus's own signals."""
        if name not in self.signal_names():
            raise no_such_signal(self.name, name)
        for holder in (self.slave, self.port, self.line, self.network, self.context):
            if hasattr(holder, name):
                return read(holder, name)
        return getattr(self, name)

    def set(self, name: str, value: object) -> None:
        """Raise ValueError: a bus's signals are read-only."""
        self.get(name)
        raise ValueError(f"{name} is read-only")

    def _follow_rates(self, rates: "list[int]") -> None:
        """The line takes a new rate once all of its devices have it."""
        if self.line.baud != min(rates) == max(rates):
            self.line.baud = rates[0]
            self.port.apply_baud()
            self._platform.announce("rate", bus=self.name, baud=rates[0])

    def _heard_by_address(self) -> "dict[int, Device]":
        by_address: dict[int, list[Device]] = {}
        for device in self.devices:
            if device.powered:
                by_address.setdefault(device.address(), []).append(device)
        for address, devices in by_address.items():
            if len(devices) > 1:  # their replies would collide
                names = " and ".join(device.name for device in devices)
                self._platform.warn(f"{names} now share address {address}, so neither is heard")
        return {address: each[0] for address, each in by_address.items() if len(each) == 1}

    def _attach_units(self, rtu: "ModbusServer") -> None:
        units: dict[int, Unit] = {}
        on_line = []
        for address, device in self._heard_by_address().items():
            units[address] = device.unit
            if device.baud == self.line.baud:
                on_line.append(device.unit)
            else:
                self._platform.warn(f"{device.name} is set to another rate than {self.name}")
        rtu.attach(on_line)
        if self.tcp and self.network:
            self.tcp.units = units
            self.tcp.sole = units.get(self.devices[0].address()) if len(self.devices) == 1 else None
            self.network.enable(any(device.powered for device in self.devices))

    def open_port(self, index: int, port_config: dict) -> "Port":
        """Open the bus's port. A subclass whose line is not a serial one overrides this."""
        return self._platform.open_port(index, self.line, port_config)

    def build_slave(self) -> None:
        """Set `framer`, which finds the requests, and `slave`, which answers and counts them.

        A subclass overrides this for its protocol. `devices` and `port` are there by then.
        """
        if self.context.protocol == MCD:
            from mccfw.protocols.mcd import McdSlave

            stations = [device.station for device in self.devices]
            self.slave = self.framer = self.mcd = McdSlave(stations, self.context.writes)
        else:
            from mccfw.protocols.modbus.framing import StrictFramer, TolerantFramer
            from mccfw.protocols.modbus.server import ModbusServer

            self.slave = self.rtu = server = ModbusServer()
            self.framer = StrictFramer(server) if self.line.strict else TolerantFramer(server)


BUS = Bus
