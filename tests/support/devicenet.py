"""A master's frames as an slcan adapter carries them. The slave is 5 and the master 1."""

ALLOCATE = "42E 01 4b 03 01 03 01"
POLL = [
    f"42D {part}" + " 00" * (4 if part == "84" else 7) for part in ("00", "41", "42", "43", "84")
]


def slcan(frame):
    identifier, _, data = frame.partition(" ")
    data = bytes.fromhex(data)
    return f"t{identifier}{len(data)}{data.hex().upper()}\r".encode()


def frames(text):
    lines = [line.lstrip("\a") for line in text.decode().split("\r")]
    return [
        f"{line[1:4]} {bytes.fromhex(line[5:]).hex(' ')}".strip()
        for line in lines
        if line[:1] == "t"
    ]


class Master:
    def __init__(self, bench, line=None):
        self.bench, self.line = bench, line or bench.line

    def send(self, *sent, ms=0):
        """The frames that come back."""
        self.line.incoming += b"".join(map(slcan, sent))
        self.bench.pause(ms)
        return frames(self.line.take())

    def connect(self, poll_ms=0, explicit_ms=0):
        for _ in range(3):  # turns, for the check of its MAC ID
            self.send()
        assert self.send(ALLOCATE) == ["42B 01 cb 00"]
        for instance, ms in ((1, explicit_ms), (2, poll_ms)):
            rate = ms.to_bytes(2, "little").hex(" ")
            assert self.ask(f"10 05 {instance:02x} 09 {rate}") == f"90 {rate}"
        return self

    def ask(self, body):
        """The response's body, with each of its parts acknowledged."""
        (frame,) = self.send(f"42C 01 {body}")
        if frame.startswith("42B 01"):
            return frame[7:]
        parts = []
        while True:
            assert frame[:6] == "42B 81"
            kind, count = divmod(int(frame[7:9], 16), 64)
            assert (count, kind == 0) == (len(parts), not parts)
            parts.append(frame[10:])
            following = self.send(f"42C 81 {0xC0 | count:02x} 00")
            if kind == 2:
                assert not following
                return " ".join(parts)
            (frame,) = following

    def get(self, path):
        response = bytes.fromhex(self.ask(f"0e {path}"))
        assert response[0] == 0x8E, response.hex(" ")
        return response[1:]

    def poll(self):
        return b"".join(bytes.fromhex(frame[7:]) for frame in self.send(*POLL))
