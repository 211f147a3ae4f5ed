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


class NodeApplication:
    """What a device is to its node."""

    VENDOR = DEVICE_TYPE = PRODUCT_CODE = INPUT_SIZE = OUTPUT_SIZE = 0
    REVISION = (1, 0)
    PRODUCT_NAME = INPUT_PATH = OUTPUT_PATH = b""
    POLLED_INSTANCES: "tuple[int, ...]" = (2,)

    def inputs(self) -> bytes:
        """For a poll's response."""
        raise NotImplementedError

    def serve(self, service: int, class_id: int, instance: int, data: bytes) -> bytes:
        """A request for a class that the node does not have. Raises ErrorResponse."""
        raise NotImplementedError

    def master_changed(self) -> None:
        """The node has been allocated, or is free again."""

    def restarting(self) -> None:
        """A master has reset the node."""


def get_only(service: int, data: bytes, attributes: "dict[int, bytes]") -> bytes:
    """Serve an object whose attributes can only be read."""
    if service != m.GET_ATTRIBUTE_SINGLE:
        raise ErrorResponse(m.SERVICE_NOT_SUPPORTED)
    if data and data[0] not in attributes:
        raise ErrorResponse(m.ATTRIBUTE_NOT_SUPPORTED)
    return attributes[sized(data, 1)[0]]


def serve(node: "Node", master: int, request: bytes) -> bytes:
    """Returns the response's data. Raises ErrorResponse."""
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
        1: pack("<H", app.VENDOR),
        2: pack("<H", app.DEVICE_TYPE),
        3: pack("<H", app.PRODUCT_CODE),
        4: bytes(app.REVISION),
        5: pack("<H", _OWNED),  # or nobody could be asking
        6: pack("<L", node.serial_number),
        7: bytes((len(app.PRODUCT_NAME),)) + app.PRODUCT_NAME,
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
        1: bytes((node.address,)),
        2: bytes((m.RATES.index(node.baud),)),
        5: bytes((connections.choice(), connections.master)),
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
    words = zip((4, 5, 7, 8, 13, 15, 17), identifiers + sizes + tuple(map(len, paths)) + (0,))
    attributes = {number: pack("<H", value) for number, value in words}
    attributes.update({2: kind[:1], 3: kind[1:2], 6: kind[2:], 14: paths[0], 16: paths[1]})
    attributes.update(connection.attributes())
    return attributes
