"""Redundant pairs: a primary gateway, and a backup that can take over its motors."""

from mccfw.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

BACKUP_OF = "backup_of"  # a setting from the bench: the name of the gateway that has the motors


class Pair:
    """A gateway and its backup, if it has one, on any bus.

    Each of the two has `powered` and `is_operational`.
    """

    primary: "Any"
    backup: "Any" = None
    redundancy_link = True

    def redundancy_error(self) -> bool:
        """Whether a pair has lost one of its gateways, or the link between them."""
        backup = self.backup
        return bool(backup) and not (
            self.redundancy_link and self.primary.powered and backup.powered
        )

    def _swap_roles(self) -> bool:
        """Returns whether the backup could take over."""
        backup = self.backup
        if not (backup and backup.is_operational() and self.redundancy_link):
            return False
        self.primary, self.backup = backup, self.primary
        return True
