"""The objects that every slave has, and the way to a device's own."""

from struct import pack

from mccfw.compat import TYPE_CHECKING, const
from mccfw.protocols.devicenet import messages as m
from mccfw.protocols.devicenet.connections import ABSENT
from mccfw.protocols.devicenet.explicit import LONGEST_REQUEST
from mccfw.protocols.devicenet.messages import ErrorResponse, sized

if TYPE_CHECKING:
    from mccfw.protocols.devicenet.connections import Connection
    from mccfw.protocols.devicenet.node import Node

CLASS_ATTRIBUTES = {1: b"\1\0"}  # its revision

_EIGHT_BIT_CLASS_AND_INSTANCE = b"\0"
_OWNED = const(1)

# The Identity object's attributes.
_VENDOR_ID = const(1)
_DEVICE_TYPE = const(2)
_PRODUCT_CODE = const(3)
_REVISION = const(4)
_STATUS = const(5)
_SERIAL_NUMBER = const(6)
_PRODUCT_NAME = const(7)

# The DeviceNet object's.
_MAC_ID = const(1)
_BAUD_RATE = const(2)
_ALLOCATION_INFORMATION = const(5)

# A Connection object's.
_INSTANCE_TYPE = const(2)
_TRANSPORT_CLASS_TRIGGER = const(3)
_PRODUCED_ID = const(4)
_CONSUMED_ID = const(5)
_INITIAL_COMM_CHARACTERISTICS = const(6)
_PRODUCED_SIZE = const(7)
_CONSUMED_SIZE = const(8)
_PRODUCED_PATH_LENGTH = const(13)
_PRODUCED_PATH = const(14)
_CONSUMED_PATH_LENGTH = const(15)
_CONSUMED_PATH = const(16)
_PRODUCTION_INHIBIT_TIME = const(17)


class NodeApplication:
    """What a device gives its DeviceNet node: an identity, inputs and its own objects."""

    VENDOR = DEVICE_TYPE = PRODUCT_CODE = INPUT_SIZE = OUTPUT_SIZE = 0
    REVISION = (1, 0)
    PRODUCT_NAME = INPUT_PATH = OUTPUT_PATH = b""
    POLLED_INSTANCES: "tuple[int, ...]" = (2,)

    def inputs(self) -> bytes:
        """The data of a poll response."""
        raise NotImplementedError

    def serve(self, service: int, class_id: int, instance: int, data: bytes) -> bytes:
        """Answer a request for a class of the device's own. Raises ErrorResponse."""
        raise NotImplementedError

    def master_changed(self) -> None:
        """Called when a master has allocated the node, or has let it go."""

    def restarting(self) -> None:
        """Called when a master has reset the node."""


def get_only(service: int, data: bytes, attributes: "dict[int, bytes]") -> bytes:
    """Serve an object whose attributes can only be read."""
    if service != m.GET_ATTRIBUTE_SINGLE:
        raise ErrorResponse(m.SERVICE_NOT_SUPPORTED)
    if data and data[0] not in attributes:
        raise ErrorResponse(m.ATTRIBUTE_NOT_SUPPORTED)
    return attributes[sized(data, 1)[0]]


def serve(node: "Node", master: int, request: bytes) -> bytes:
    """Carry out an explicit request, and return the response's data. Raises ErrorResponse."""
    service, class_id, instance, data = request[0], request[1], request[2], request[3:]
    if class_id == m.CONNECTION_CLASS:
        return _connection(node, service, instance, data)
    if class_id > m.DEVICENET_CLASS:
        return node.application.serve(service, class_id, instance, data)
    if not class_id or instance > 1:
        raise ErrorResponse(m.OBJECT_DOES_NOT_EXIST)
    if class_id == m.ROUTER_CLASS:
        raise ErrorResponse(m.SERVICE_NOT_SUPPORTED)
    if not instance:
        return get_only(service, data, CLASS_ATTRIBUTES)
    if class_id == m.IDENTITY_CLASS:
        return _identity(node, service, data)
    return _devicenet(node, master, service, data)


def _identity(node: "Node", service: int, data: bytes) -> bytes:
    app = node.application
    if service == m.RESET:
        if data not in (b"", b"\0"):  # 1 would ask for the factory's settings
            raise ErrorResponse(m.INVALID_PARAMETER if len(data) == 1 else m.TOO_MUCH_DATA)
        node.reset_due = True
        return b""
    attributes = {
        _VENDOR_ID: pack("<H", app.VENDOR),
        _DEVICE_TYPE: pack("<H", app.DEVICE_TYPE),
        _PRODUCT_CODE: pack("<H", app.PRODUCT_CODE),
        _REVISION: bytes(app.REVISION),
        _STATUS: pack("<H", _OWNED),  # or nobody could be asking
        _SERIAL_NUMBER: pack("<L", node.serial_number),
        _PRODUCT_NAME: bytes((len(app.PRODUCT_NAME),)) + app.PRODUCT_NAME,
    }
    return get_only(service, data, attributes)


def _devicenet(node: "Node", master: int, service: int, data: bytes) -> bytes:
    connections = node.connections
    if service == m.ALLOCATE:
        connections.allocate(sized(data, 2)[0], data[1])
        return _EIGHT_BIT_CLASS_AND_INSTANCE
    if service == m.RELEASE:
        connections.release(sized(data, 1)[0], master)
        return b""
    attributes = {
        _MAC_ID: bytes((node.address,)),
        _BAUD_RATE: bytes((m.RATES.index(node.baud),)),
        _ALLOCATION_INFORMATION: bytes((connections.choice(), connections.master)),
    }
    return get_only(service, data, attributes)


def _connection(node: "Node", service: int, instance: int, data: bytes) -> bytes:
    if not instance:
        return get_only(service, data, {})
    polled = instance in node.application.POLLED_INSTANCES
    connection = node.connections.polled if polled else node.connections.explicit
    if connection.state == ABSENT or not (polled or instance == 1):
        raise ErrorResponse(m.OBJECT_DOES_NOT_EXIST)
    if service == m.RESET:
        sized(data, 0)
        connection.reset()
        return b""
    attributes = _connection_attributes(node, connection)
    if service != m.SET_ATTRIBUTE_SINGLE:
        return get_only(service, data, attributes)
    get_only(m.GET_ATTRIBUTE_SINGLE, data[:1], attributes)
    response = connection.set(data[0], data[1:])
    if response is None:
        raise ErrorResponse(m.ATTRIBUTE_NOT_SETTABLE)
    return response


def _connection_attributes(node: "Node", connection: "Connection") -> "dict[int, bytes]":
    app, mac = node.application, node.address
    if connection.is_polled:
        kind, paths = b"\x01\x82\x01", (app.INPUT_PATH, app.OUTPUT_PATH)
        identifiers = m.POLL_RESPONSE + mac, m.group_2(mac, m.POLL_COMMAND)
        sizes = app.INPUT_SIZE, app.OUTPUT_SIZE
    else:
        kind, paths = b"\x00\x83\x21", (b"", b"")
        identifiers = m.group_2(mac, m.EXPLICIT_RESPONSE), m.group_2(mac, m.EXPLICIT_REQUEST)
        sizes = LONGEST_REQUEST, LONGEST_REQUEST
    words = zip(
        (
            _PRODUCED_ID,
            _CONSUMED_ID,
            _PRODUCED_SIZE,
            _CONSUMED_SIZE,
            _PRODUCED_PATH_LENGTH,
            _CONSUMED_PATH_LENGTH,
            _PRODUCTION_INHIBIT_TIME,
        ),
        identifiers + sizes + tuple(map(len, paths)) + (0,),
    )
    attributes = {number: pack("<H", value) for number, value in words}
    attributes.update(
        {
            _INSTANCE_TYPE: kind[:1],
            _TRANSPORT_CLASS_TRIGGER: kind[1:2],
            _INITIAL_COMM_CHARACTERISTICS: kind[2:],
            _PRODUCED_PATH: paths[0],
            _CONSUMED_PATH: paths[1],
        }
    )
    attributes.update(connection.attributes())
    return attributes
