"""A stand-in for a bus, to hold a driver to a protocol byte by byte."""


class Script:
    """A bus that expects exactly these transfers, each written "sent>reply" in hexadecimal."""

    def __init__(self, *transfers):
        self.transfers = list(transfers)

    def _exchange(self, sent):
        expected, _, reply = self.transfers.pop(0).partition(">")
        assert bytes(sent).hex() == bytes.fromhex(expected).hex()
        return bytes.fromhex(reply)

    def write_readinto(self, sent, reply):
        memoryview(reply)[:] = self._exchange(sent) or bytes(len(sent))

    def readinto(self, reply):
        self.write_readinto(bytes(len(reply)), reply)

    def writeto(self, address, sent):
        self._exchange(sent)
        return len(sent)

    def readfrom_mem_into(self, address, identifier, reply):
        memoryview(reply)[:] = self._exchange([identifier])


def driver(sandbox, name, *arguments):
    return getattr(sandbox.load("adcs.drivers." + name.lower()), name)(*arguments)
