"""The checksums of sensor frames."""


def onewire_crc(data: bytes | bytearray) -> int:
    """Zero over a block that ends in its own CRC."""
    return _reflected_crc(data, 0x8C, 0)


def modbus_crc(data: bytes) -> int:
    """Zero over a frame that ends in its own CRC, low byte first."""
    return _reflected_crc(data, 0xA001, 0xFFFF)


def sensirion_crc(data: bytes) -> int:
    """Zero over a word that is followed by its own CRC."""
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1) ^ 0x131 if crc & 0x80 else crc << 1
    return crc


def _reflected_crc(data: bytes | bytearray, polynomial: int, crc: int) -> int:
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ polynomial if crc & 1 else crc >> 1
    return crc
