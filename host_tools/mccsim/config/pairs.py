"""The checks of keys that pair a device with something else: `backup_of`, and others like it."""

from collections.abc import Collection, Iterable

from mccfw.devices.redundancy import BACKUP_OF
from mccsim.config.entries import Entry
from mccsim.config.plan import Group
from mccsim.errors import nearest

SUBNETWORK = "subnetwork"  # the key that makes a device the master of another bus


def check_backups_keys(entry: Entry, own: Collection[str]) -> None:
    """The rest belong to the pair."""
    for key in entry.values:
        if key not in ("kind", "address", "name", "protocol", BACKUP_OF, *own):
            raise entry.mistake(key, f"a backup has no '{key}'; give it to its primary")


def find_partners(
    groups: Iterable[Group], key: str, partners: Collection[str], noun: str, cure: str
) -> dict[str, Group]:
    """The groups that have the key, by the partner that each names. None is named twice."""
    found: dict[str, Group] = {}
    for group in groups:
        name = dict(group.settings).get(key)
        if name is None:
            continue
        if name not in partners:
            problem = f"no {noun} is called '{name}'"
            raise group.entry.mistake(key, f"{problem}; {nearest(name, partners, cure)}")
        if name in found or len(group.units) > 1:
            problem = f"only one device can have {key}={name}"
            raise group.entry.mistake(key, f"{problem}; remove the rest")
        found[name] = group
    return found
