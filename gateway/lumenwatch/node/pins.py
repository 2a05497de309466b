"""The pins of each chip that cannot do a job, and why."""

from dataclasses import dataclass

# A pin's job is its wiring key, but for `pin`, which is `onewire` or `analog`.
_DRIVEN = {"onewire", "sda", "scl", "tx", "sck", "mosi", "cs"}
_HIGH_AT_RESET = {"onewire", "sda", "scl", "tx", "rx", "cs"}  # by a pull-up or the sensor
_PULLED_UP = {"onewire", "sda", "scl", "rx"}
_DRIVEN_BY_SENSOR = {"onewire", "sda", "rx", "miso", "analog"}


@dataclass(frozen=True)
class Chip:
    name: str
    pins: set[int]
    reserved: dict[int, str]
    adc1: range
    adc2: set[int]
    uarts: tuple[int, ...]  # UART 0 is the console
    boot_mode: int  # low at reset, it starts the bootloader
    low_to_flash: int | None = None  # high at reset, it bars the bootloader
    input_only: range = range(0)
    must_boot_low: tuple[int, ...] = ()

    def refusal(self, pin: int, job: str) -> str | None:
        """Why this pin cannot do this job; None if it can."""
        if pin not in self.pins:
            return f"the {self.name} has no GPIO {pin}"
        if pin in self.reserved:
            return f"GPIO {pin} {self.reserved[pin]}"
        if job == "analog" and pin not in self.adc1:
            why = "is on ADC2, which fails while Wi-Fi is on" if pin in self.adc2 else "has no ADC"
            return f"GPIO {pin} {why}; use GPIO {self.adc1[0]} to {self.adc1[-1]}"
        if job in _DRIVEN and pin in self.input_only:
            return f"GPIO {pin} is an input only, and this line must be driven"
        if job in _HIGH_AT_RESET and pin in self.must_boot_low:
            return f"this line idles high, and GPIO {pin} held high keeps the chip from booting"
        if job in _DRIVEN_BY_SENSOR and pin == self.boot_mode:
            return f"a sensor can hold GPIO {pin} low at power-on, and the node then never starts"
        if job in _PULLED_UP and pin == self.low_to_flash:
            return f"this line idles high, and GPIO {pin} held high blocks installing MicroPython"
        return None


_FLASH = "is wired to the flash memory"
_CONSOLE = "carries the console, which `node flash` needs"

CHIPS = {
    "esp32": Chip(
        "ESP32",
        pins=set(range(40)) - {20, 24, 28, 29, 30, 31},
        reserved=dict.fromkeys(range(6, 12), _FLASH) | dict.fromkeys((1, 3), _CONSOLE),
        adc1=range(32, 40),
        adc2={0, 2, 4, 12, 13, 14, 15, 25, 26, 27},
        uarts=(1, 2),
        boot_mode=0,
        low_to_flash=2,
        input_only=range(34, 40),
        must_boot_low=(12,),  # it selects the flash voltage
    ),
    "esp32c3": Chip(
        "ESP32-C3",
        pins=set(range(22)),
        reserved=dict.fromkeys(range(11, 18), _FLASH) | dict.fromkeys(range(18, 22), _CONSOLE),
        adc1=range(5),
        adc2={5},
        uarts=(1,),
        boot_mode=9,
    ),
    "esp32s3": Chip(
        "ESP32-S3",
        pins=set(range(49)) - {22, 23, 24, 25},
        reserved=dict.fromkeys(range(26, 33), _FLASH)
        | dict.fromkeys(range(33, 38), "is wired to the PSRAM of many modules")
        | dict.fromkeys((19, 20, 43, 44), _CONSOLE),
        adc1=range(1, 11),
        adc2=set(range(11, 21)),
        uarts=(1, 2),
        boot_mode=0,
        low_to_flash=46,
        must_boot_low=(45,),  # it selects the flash voltage
    ),
}
