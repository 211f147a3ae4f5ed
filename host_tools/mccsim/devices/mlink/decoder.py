"""What the MLink's alarms mean in a trace."""

from mccsim.devices.mlink import events
from mccsim.protocols.profinet.decoder import AlarmTexts
from mccsim.protocols.profinet.device.blocks import Reader


class EventTexts(AlarmTexts):
    """Each alarm carries one event of the sequence of events, with its description."""

    def alarm(self, data: Reader) -> str:
        *_, description, appears, _ = events.PAYLOAD.unpack(data.take(events.PAYLOAD.size))
        text = description.rstrip(b"\0").decode("ascii", "replace")
        text = text if text.isprintable() else ascii(text)
        return text if appears else f"{text}, cleared"
