"""The checks of `backup_of`, for any kind that can be a redundant pair."""

from collections.abc import Collection, Sequence

from mccfw.devices.mns.gateway import BACKUP_OF
from mccsim.bench.entries import Entry
from mccsim.bench.model import Group
from mccsim.errors import nearest


def check_backups_keys(entry: Entry, own: Collection[str]) -> None:
    """The rest belong to the pair."""
    for key in entry.values:
        if key not in ("kind", "address", "name", "protocol", BACKUP_OF, *own):
            raise entry.mistake(key, f"a backup has no '{key}'; give it to its primary")


def find_backups(
    groups: Sequence[Group], primaries: Collection[str], noun: str
) -> dict[str, Group]:
    """By the name of each one's primary."""
    backups: dict[str, Group] = {}
    for group in groups:
        name = dict(group.settings).get(BACKUP_OF)
        if name is None:
            continue
        if name not in primaries:
            cure = nearest(name, primaries) if primaries else "add one"
            raise group.entry.mistake(BACKUP_OF, f"no primary {noun} is called '{name}'; {cure}")
        if name in backups or len(group.units) > 1:
            raise group.entry.mistake(
                BACKUP_OF, f"{name} can have only one backup; remove the rest"
            )
        backups[name] = group
    return backups
