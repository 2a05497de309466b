"""NOR flash in RAM under the real littlefs, with a mains switch. MicroPython only."""

import vfs

from tests.support.rig import Rig

MOUNT = "/flash"
BLOCK = 4096
_ERASED = b"\xff" * BLOCK
_EIO = -5
_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6


class Flash:
    """The chip. Each power-up reaches it through a `_Bus` of its own."""

    _bus = None  # of the one chip that is mounted

    def __init__(self, kib):
        self.cells = memoryview(bytearray(b"\xff" * (kib * 1024)))
        self.erases = [0] * (kib * 1024 // BLOCK)
        self.worn_out = False
        self.cuts_within = {"program": 0, "erase": 0}
        vfs.VfsLfs2.mkfs(_Bus(self))

    @property
    def powered(self):
        return self._bus.live

    def power_up(self):
        if Flash._bus:
            Flash._bus.live = False  # or a file left open could still write when it is collected
            vfs.umount(MOUNT)
        Flash._bus = _Bus(self)
        vfs.mount(vfs.VfsLfs2(self._bus), MOUNT)

    def cut_within(self, operation, random, on_cut):
        """The power fails part of the way through that program or erase, counted from now."""
        self._bus.fuse, self._bus.random, self._bus.on_cut = operation, random, on_cut


class _Bus:
    def __init__(self, flash):
        self.live, self.fuse = True, -1
        self.random = self.on_cut = None
        self._flash, self._cells = flash, flash.cells

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        buffer[:] = self._cells[start : start + len(buffer)]

    def writeblocks(self, block, data, offset=0):
        start = block * BLOCK + offset
        if self.live and bytes(self._cells[start : start + len(data)]) != _ERASED[: len(data)]:
            # Programming can only clear bits.
            data = bytes(new & self._cells[start + index] for index, new in enumerate(data))
        return self._change("program", start, data)

    def ioctl(self, operation, block):
        if operation == _ERASE:
            self._flash.erases[block] += 1
            return self._change("erase", block * BLOCK, _ERASED)
        return {_BLOCK_COUNT: len(self._flash.erases), _BLOCK_SIZE: BLOCK}.get(operation, 0)

    def _change(self, kind, start, data):
        if not self.live or self._flash.worn_out:
            return _EIO
        self.fuse -= 1
        if self.fuse == 0:
            return self._tear(kind, start, data)
        self._cells[start : start + len(data)] = data
        return 0

    def _tear(self, kind, start, data):
        """Some bytes are done, a few have some of their bits changed, the rest are untouched."""
        cells, done = self._cells, self.random.below(len(data) + 1)
        cells[start : start + done] = data[:done]
        for index in range(done, min(len(data), done + self.random.below(32))):
            cells[start + index] ^= (cells[start + index] ^ data[index]) & self.random.below(256)
        self._flash.cuts_within[kind] += 1
        self.live = False
        self.on_cut()
        return _EIO


class FlashRig(Rig):
    """A node whose journal is on `flash`."""

    def __init__(self, kib=512, **options):
        self.flash = Flash(kib)
        super().__init__(MOUNT + "/journal", **options)

    def boot(self, **options):
        self.flash.power_up()
        super().boot(**options)

    def cut_within(self, operation, random):
        """The agent runs on afterwards, but reaches neither the flash nor the broker."""
        self.flash.cut_within(operation, random, self.broker.disconnect)
