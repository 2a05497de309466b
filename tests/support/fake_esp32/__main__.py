import sys

from tests.support.fake_esp32 import network, prompt
from tests.support.fake_esp32.chip import Reset, chip


def run_main():
    try:
        with open("main.py") as file:
            source = file.read()
    except OSError:
        return
    try:
        exec(source, {"__name__": "__main__"})
    except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001
        sys.print_exception(error)


def install_hardware():
    """The fake sensors import from the checkout's agent. The program on the flash must not."""
    sys.path.insert(0, __file__.rsplit("/tests/", 1)[0] + "/edge")
    from tests.support.fake_esp32 import system

    sys.path.pop(0)
    system.install()


install_hardware()
while True:
    prompt.forget_program()
    try:
        run_main()
        chip.log("prompt")
        prompt.serve()
    except Reset as reset:
        network.station.power_down()
        chip.restart(reset.args[0])
