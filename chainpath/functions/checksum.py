"""The Internet checksum (RFC 1071), and its repair after a small change (RFC 1624).

Since 2**16 is 1 modulo 0xFFFF, the ones' complement sum of 16-bit words is the whole buffer, read as one integer,
modulo 0xFFFF. Python does that in C.
"""


def word_sum(data: bytes | bytearray) -> int:
    """The ones' complement sum. It is 0 over data that holds its own correct checksum."""
    return (int.from_bytes(data) << 8 * (len(data) & 1)) % 0xFFFF


def adjust(data: bytearray, at: int, growth: int) -> None:
    """Mend the checksum at `at`, now that the sum of what it covers has grown by `growth`."""
    checksum = ((data[at] << 8 | data[at + 1]) - growth) % 0xFFFF
    data[at], data[at + 1] = checksum >> 8, checksum & 0xFF


def seal_header(data: bytearray) -> None:
    """Make an IPv4 header's length and checksum true."""
    data[2:4] = len(data).to_bytes(2)
    adjust(data, 10, word_sum(data[: (data[0] & 15) * 4]))
