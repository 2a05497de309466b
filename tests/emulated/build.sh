#!/usr/bin/env bash
# Makes, in the given folder, MicroPython for qemu's 32-bit RISC-V board and Debian's Python for
# 32-bit ARM. It needs the Debian packages that are named below.
set -euo pipefail
mkdir -p "$1"
out="$(cd "$1" && pwd)"
for program in riscv64-unknown-elf-gcc qemu-system-riscv32 qemu-arm; do
    command -v $program >/dev/null || {
        echo "First: apt-get install gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf" \
            "qemu-system-misc qemu-user dpkg-dev" >&2
        exit 1
    }
done
. "$(dirname "$0")/../debian.sh"

fetch_micropython
# GCC 12 finds its 32-bit libraries only under the older spelling of the architecture.
make -s -C source/ports/qemu -j"$(nproc)" BOARD=VIRT_RV32 FROZEN_MANIFEST= CFLAGS_EXTRA=-Wno-error \
    RV32_ARCH="rv32imac -misa-spec=2.2" >/dev/null
cp source/ports/qemu/build-VIRT_RV32/firmware.elf "$out/micropython-rv32.elf"

touch no-packages
arm=(deb bookworm -o APT::Architecture=armhf -o APT::Architectures=armhf
    -o Dir::State::status="$work/no-packages")
private_apt "${arm[@]}" update
private_apt "${arm[@]}" install --yes --download-only --no-install-recommends python3.11
for package in archives/*.deb; do
    dpkg-deb --extract "$package" "$out/armhf"
done

# With -0, Python takes this script for itself, and so can start itself again.
cat >"$out/python-armhf" <<END
#!/bin/sh
PYTHONHOME="$out/armhf/usr" exec qemu-arm -L "$out/armhf" -0 "\$0" "$out/armhf/usr/bin/python3.11" "\$@"
END
chmod +x "$out/python-armhf"
