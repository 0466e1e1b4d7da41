"""CCSDS space packets that end in a CRC-32, in SLIP frames (RFC 1055).

A delimiter that cannot occur inside a frame ends each one, so no damage, not even to a length, reaches the next.
Every step is a C routine (`replace`, `split`, `crc32`): a Python loop over the bytes would cost milliseconds.
"""

import struct
from binascii import crc32

# Primary header, first word: packet version 0, the type bit, "has a secondary header", then the APID.
TELEMETRY_ID = 0x0800
TELECOMMAND_ID = 0x1800
APID_MASK = 0x07FF
SEQUENCE_MASK = 0x3FFF
HEADER_BYTES = 6

_UNSEGMENTED = 0xC000
_END = b"\xc0"
_DELIMITED = (_END, _END)  # A frame joins these two, which copies it only once.
_MAX_FRAME_BYTES = 1100  # Two full texts with every byte escaped.


def frame(packet_id: int, sequence: int, data: bytes) -> bytes:
    packet = struct.pack(">HHH", packet_id, _UNSEGMENTED | sequence & SEQUENCE_MASK, len(data) + 3) + data
    packet += struct.pack(">I", crc32(packet))
    # The leading delimiter cuts off any noise that came before.
    return packet.replace(b"\xdb", b"\xdb\xdd").replace(_END, b"\xdb\xdc").join(_DELIMITED)


def unpack(packet: bytes) -> tuple[int, int, bytes]:
    """The packet id, sequence count and data of a packet from `Deframer.feed`."""
    packet_id, sequence = struct.unpack_from(">HH", packet)
    return packet_id, sequence & SEQUENCE_MASK, packet[HEADER_BYTES:-4]


class Deframer:
    def __init__(self) -> None:
        self.damaged = 0  # Pieces between delimiters that were not an intact packet.
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The intact space packets that `data` completes."""
        pieces = (self._unfinished + data).split(_END)
        self._unfinished = pieces.pop()[:_MAX_FRAME_BYTES]
        packets = []
        for piece in pieces:
            if piece:
                packet = piece.replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", b"\xdb")
                if (
                    len(packet) > HEADER_BYTES + 4
                    and (packet[4] << 8 | packet[5]) == len(packet) - HEADER_BYTES - 1
                    and packet[2] >= _UNSEGMENTED >> 8
                    and struct.pack(">I", crc32(packet[:-4])) == packet[-4:]
                ):
                    packets.append(packet)
                else:
                    self.damaged += 1
        return packets
