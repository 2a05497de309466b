"""A lumenwatch node on an ESP32, ESP32-C3 or ESP32-S3."""

import gc

import launcher
import machine

gc.threshold(2048)  # collecting early keeps what is loaded in one piece


def guard(limit_s):
    """The timer ends a trial that feeds the watchdog, and the watchdog one that stops the timer."""
    machine.WDT(timeout=120_000)
    machine.Timer(0).init(
        period=1000 * limit_s,
        mode=machine.Timer.ONE_SHOT,
        callback=lambda _: launcher.undo("it hung") and machine.reset(),
    )


launcher.folder = "ota"
power_on = machine.reset_cause() == machine.PWRON_RESET or not machine.RTC().memory()
if launcher.launch("lumenwatch_esp32", power_on, guard):
    machine.reset()
