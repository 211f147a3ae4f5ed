"""The manual's modules: one for each type of starter, and the MLink itself in slot 0."""

from collections.abc import Mapping
from typing import NamedTuple

from mccfw.devices.mcontrol import starter_types as t
from mccsim.devices.mlink import submodules as s
from mccsim.protocols.profinet.device import model

VENDOR_ID = 0x001A
PLACEHOLDER_DEVICE_ID = 0x4D4C
SLOTS = 60
BREAKER, DC_FEEDER = "breaker", "dc_feeder"


class Module(NamedTuple):
    """What one slot of an MLink can hold."""

    key: str  # a starter's `starter_type`
    title: str
    submodules: tuple[s.Submodule, ...]  # the first is in subslot 1


def _starter(key: str, title: str, control: s.Submodule) -> Module:
    return Module(key, title, (control, s.MEASUREMENTS, s.THERMAL, s.GENERAL_IO))


ACCESS_POINT = Module("mlink", "MLink", (s.STATUS, *s.REDUNDANCY))
_STARTERS = (
    _starter("nr_dol", "NrDol", s.NR_DOL),
    _starter("nr_dol_rcu", "NrDol RCU", s.NR_DOL),
    _starter("star_delta", "NrDol SD", s.NR_DOL),
    _starter("soft_starter", "NrDolSoftStarter", s.NR_DOL),
    _starter("rev_dol", "RevDol", s.REV_DOL),
    _starter("rev_dol_rcu", "RevDol RCU", s.REV_DOL),
    _starter("actuator", "Actuator", s.ACTUATOR),
    Module("no_starter", "No Starter Module", (s.NO_STARTER, s.EXTENDED_IO)),
    _starter("transparent", "Transparent", s.TRANSPARENT),
    _starter("feeder", "MFeed", s.MFEED),
    _starter("c_feeder", "CFeed", s.CFEED),
    _starter("c_feeder_rcu", "CFeed RCU", s.CFEED),
    _starter("transparent_without_control", "Transparent MFeed", s.TRANSPARENT_MFEED),
    _starter("transparent_with_control", "Transparent CFeed", s.TRANSPARENT_CFEED),
    Module(BREAKER, "Sace CBR", (s.CBR, s.CBR_CURRENT, s.CBR_VOLTAGE, s.GENERAL_IO, s.CBR_POWER)),
    Module(DC_FEEDER, "DC MFeed", (s.DC_FEED, s.MEASUREMENTS_DC, s.THERMAL, s.GENERAL_IO)),
)
STARTERS = {module.key: module for module in _STARTERS}
SUBMODULES = {each.key: each for m in (ACCESS_POINT, *_STARTERS) for each in m.submodules}

# How each behaves: as an MControl on PROFIBUS does, unless it is commanded otherwise here.
TYPES = t.TYPES | {
    "transparent_with_control": t.StarterType(t.DIRECT, t.FORWARD, 0),
    BREAKER: t.TYPES["c_feeder"],
    DC_FEEDER: t.TYPES["feeder"],
}

# The manual prints none. Controllers' projects hold these, so new ones go at the ends.
PLACEHOLDER_IDENTS = {
    ACCESS_POINT.key: 1,
    **{key: 0x101 + n for n, key in enumerate(STARTERS)},
    **{key: 1 + n for n, key in enumerate(SUBMODULES)},
}


def on_the_wire(module: Module, idents: Mapping[str, int]) -> model.Module:
    """The module as PROFINET sees it: its ident numbers and its data's sizes."""
    submodules = {
        each.subslot: model.Submodule(idents[each.key], each.inputs.size, each.outputs.size)
        for each in module.submodules
    }
    if module is ACCESS_POINT:
        for subslot in (model.INTERFACE_SUBSLOT, model.PORT_SUBSLOT):
            submodules[subslot] = model.Submodule(subslot)
    return model.Module(idents[module.key], submodules)
