"""The GSDML file with which a controller takes an MLink, from the device's own description."""

from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mccfw import __version__
from mccsim.devices.mlink import modules
from mccsim.devices.mlink.device import IDENT, TYPE_NAME, MLink
from mccsim.devices.mlink.submodules import CONTROL, REDUNDANCY, RESERVED, STATUS, Layout, Submodule
from mccsim.protocols.profinet.device.model import (
    INSTANCE,
    INTERFACE_SUBSLOT,
    MOST_DATA,
    PORT_SUBSLOT,
)

# Engineering tools tell versions apart by this date, so it changes whenever the content does.
FILE_NAME = "GSDML-V2.35-mccsim-MLink-20261220.xml"
MARK = '<?xml version="1.0" encoding="utf-8"?>\n<!-- mccsim\'s stand-in for'
SHORTEST_CYCLE_MS = 16  # that `make bench-profinet` has seen hold

_NAMESPACE = "http://www.profibus.com/GSDML/2003/11/DeviceProfile"
_PROFILE_HEADER = {
    "ProfileIdentification": "PROFINET Device Profile",
    "ProfileRevision": "1.00",
    "ProfileName": "Device Profile for PROFINET Devices",
    "ProfileSource": "PROFIBUS Nutzerorganisation e. V. (PNO)",
    "ProfileClassID": "Device",
}
_ISO_REFERENCE = {"ISO15745Part": "4", "ISO15745Edition": "1", "ProfileTechnology": "GSDML"}
_FULL_DUPLEX_100 = 16
_ABOUT = (
    "mccsim's stand-in for an ABB MNS iS MLink. This is not ABB's file. The device ID and the "
    "ident numbers are placeholders unless they were given, since the manual prints none."
)


def render(name: str, settings: Mapping[str, Any]) -> str:
    """The text of the GSDML file for an MLink with this station name and these settings."""
    root = _Writer(name, settings).document()
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return f"{MARK} an ABB MNS iS MLink -->\n{text}\n"


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    texts = {
        key: str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in attributes.items()
    }
    return ElementTree.SubElement(parent, tag, texts)


class _Writer:
    def __init__(self, name: str, settings: Mapping[str, Any]) -> None:
        self._name = name
        self._settings = settings
        self._texts: dict[str, str] = {}

    def document(self) -> Element:
        root = Element("ISO15745Profile", xmlns=_NAMESPACE)
        root.set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
        root.set("xsi:schemaLocation", rf"{_NAMESPACE} ..\xsd\GSDML-DeviceProfile-V2.35.xsd")
        header = _add(root, "ProfileHeader")
        for tag, text in _PROFILE_HEADER.items():
            _add(header, tag).text = text
        reference = _add(header, "ISO15745Reference")
        for tag, text in _ISO_REFERENCE.items():
            _add(reference, tag).text = text
        body = _add(root, "ProfileBody")
        vendor_id, device_id = modules.VENDOR_ID, modules.PLACEHOLDER_DEVICE_ID
        device_id = self._settings.get("device_id", device_id)
        identity = _add(
            body, "DeviceIdentity", VendorID=f"0x{vendor_id:04X}", DeviceID=f"0x{device_id:04X}"
        )
        _add(identity, "InfoText", TextId=self._text("about", _ABOUT))
        _add(identity, "VendorName", Value="mccsim")
        function = _add(body, "DeviceFunction")
        _add(function, "Family", MainFamily="Switching Devices", ProductFamily="mccsim")
        self._process(_add(body, "ApplicationProcess"))
        return root

    def _process(self, process: Element) -> None:
        self._access_point(_add(process, "DeviceAccessPointList"))
        listed = _add(process, "ModuleList")
        for module in modules.STARTERS.values():
            ident = self._ident(module.key)
            item = _add(listed, "ModuleItem", ID=module.key, ModuleIdentNumber=ident)
            self._information(item, module.key, module.title)
            item.set("PhysicalSubslots", " ".join(str(s.subslot) for s in module.submodules))
            _usable(item, module.submodules)
        listed = _add(process, "SubmoduleList")
        for submodule in modules.SUBMODULES.values():
            if submodule is not STATUS:
                self._submodule(listed, "SubmoduleItem", submodule)
        language = _add(_add(process, "ExternalTextList"), "PrimaryLanguage")
        for text_id, text in self._texts.items():
            _add(language, "Text", TextId=text_id, Value=text)

    def _access_point(self, parent: Element) -> None:
        key = modules.ACCESS_POINT.key
        item = _add(
            parent,
            "DeviceAccessPointItem",
            ID=key,
            PNIO_Version="V2.2",
            PhysicalSlots=f"0..{modules.SLOTS}",
            ModuleIdentNumber=self._ident(key),
            MinDeviceInterval=32 * SHORTEST_CYCLE_MS,
            DNS_CompatibleName=self._name,
            FixedInSlots=0,
            ObjectUUID_LocalIndex=INSTANCE,
            PhysicalSubslots=f"{REDUNDANCY[0].subslot}..{REDUNDANCY[-1].subslot}",
            MultipleWriteSupported=True,
            DeviceAccessSupported=True,
            NumberOfDeviceAccessAR=1,
            SharedDeviceSupported=True,
            CheckDeviceID_Allowed=True,
            NameOfStationNotTransferable=True,
        )
        information = self._information(item, key, TYPE_NAME)
        _add(information, "VendorName", Value="mccsim")
        _add(information, "OrderNumber", Value="NA")
        _add(information, "SoftwareRelease", Value=__version__)
        _add(item, "IOConfigData", MaxInputLength=MOST_DATA, MaxOutputLength=MOST_DATA)
        usable, slots = _add(item, "UseableModules"), f"1..{modules.SLOTS}"
        for target in modules.STARTERS:
            _add(usable, "ModuleItemRef", ModuleItemTarget=target, AllowedInSlots=slots)
        self._submodule(_add(item, "VirtualSubmoduleList"), "VirtualSubmoduleItem", STATUS)
        self._interface(_add(item, "SystemDefinedSubmoduleList"))
        _usable(item, REDUNDANCY)

    def _interface(self, parent: Element) -> None:
        def add(tag: str, subslot: int, text: str, **more: object) -> Element:
            numbers = {"SubslotNumber": subslot, "SubmoduleIdentNumber": f"0x{subslot:08X}"}
            key = text.lower()
            return _add(parent, tag, ID=key, TextId=self._text(key, text), **numbers, **more)

        interface = add(
            "InterfaceSubmoduleItem",
            INTERFACE_SUBSLOT,
            "LAN1",
            SupportedRT_Classes="RT_CLASS_1",
            SupportedProtocols="LLDP",
        )
        relations = _add(interface, "ApplicationRelations", NumberOfAR=MLink.MOST_CONNECTIONS)
        ratios = " ".join(str(1 << power) for power in range(10))
        _add(relations, "TimingProperties", SendClock=32, ReductionRatio=ratios)
        port = add("PortSubmoduleItem", PORT_SUBSLOT, "Port")
        _add(_add(port, "MAUTypeList"), "MAUTypeItem", Value=_FULL_DUPLEX_100)

    def _submodule(self, parent: Element, tag: str, submodule: Submodule) -> None:
        item = _add(parent, tag, ID=submodule.key, SubmoduleIdentNumber=self._ident(submodule.key))
        item.set("MayIssueProcessAlarm", "true" if submodule.subslot == CONTROL else "false")
        data = _add(item, "IOData")
        for direction, layout in (("Input", submodule.inputs), ("Output", submodule.outputs)):
            if layout.size:
                self._data(_add(data, direction, Consistency="All items consistency"), layout)
        self._information(item, submodule.key, submodule.title)

    def _data(self, parent: Element, layout: Layout) -> None:
        for each in layout.items:
            item = _add(parent, "DataItem", DataType=each.type, TextId=self._label(each.name))
            if each.bits:
                item.set("UseAsBits", "true")
            for offset, name in enumerate(each.bits):
                part = f"_bit_{offset - each.bits.index(name)}" if each.bits.count(name) > 1 else ""
                if name != RESERVED:
                    _add(item, "BitDataItem", BitOffset=offset, TextId=self._label(name + part))

    def _information(self, parent: Element, key: str, title: str) -> Element:
        information = _add(parent, "ModuleInfo")
        for tag in ("Name", "InfoText"):
            _add(information, tag, TextId=self._text(f"title_{key}", title))
        return information

    def _ident(self, key: str) -> str:
        return f"0x{self._settings.get(IDENT + key, modules.PLACEHOLDER_IDENTS[key]):08X}"

    def _label(self, name: str) -> str:
        return self._text(f"data_{name}", name.replace("_", " ").capitalize())

    def _text(self, text_id: str, text: str) -> str:
        self._texts[text_id] = text
        return text_id


def _usable(parent: Element, submodules: tuple[Submodule, ...]) -> None:
    usable = _add(parent, "UseableSubmodules")
    for each in submodules:
        where = "FixedInSubslots" if each.subslot == CONTROL else "AllowedInSubslots"
        _add(usable, "SubmoduleItemRef", SubmoduleItemTarget=each.key, **{where: each.subslot})
