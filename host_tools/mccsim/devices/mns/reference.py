"""A data map as a table, for `mccsim devices` and the docs."""

from collections.abc import Sequence

from mccsim.config.kind import Table
from mccsim.maps.motor_rows import Binding
from mccsim.maps.points import reference_of


def describe_bindings(bindings: Sequence[Binding]) -> Table:
    """A data map's rows as a table."""
    rows: Table = [("First reference", "Bit", "Stride", "Motors", "Signal", "Type", "Notes")]
    for binding in bindings:
        form, motors = binding.format, binding.motors
        details = [form.type if binding.bit is None else "bit"]
        if form.low_word_first and form.words > 1:
            details.append("low word first")
        if form.scale != 1:
            details.append(f"scale {form.scale.normalize():f}")
        rows.append(
            (
                reference_of(binding.table, binding.address),
                "" if binding.bit is None else str(binding.bit),
                str(binding.stride) if len(motors) > 1 else "",
                "-".join(map(str, dict.fromkeys((motors.start + 1, motors.stop))))
                if motors
                else "",
                binding.signal,
                ", ".join(details),
                binding.description,
            )
        )
    return rows
