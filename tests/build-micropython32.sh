#!/usr/bin/env bash
# Builds MicroPython as an ESP32 has it, with 32-bit words and single-precision floats, as
# .venv/bin/micropython32. It has no TLS. Tests that find no such program skip.
set -euo pipefail
target="$(cd "$(dirname "$0")/.." && pwd)/.venv/bin/micropython32"
[ -x "$target" ] || [ "$(uname -sm)" != "Linux x86_64" ] && exit 0

. "$(dirname "$0")/debian.sh"

# SSE rounds each step to single precision, as the chip does; the x87 unit would keep more.
build() {
    make -C source/ports/unix -j"$(nproc)" MICROPY_FORCE_32BIT=1 FROZEN_MANIFEST= COPT=-O1 \
        MICROPY_PY_FFI=0 MICROPY_PY_BTREE=0 MICROPY_PY_SSL=0 MICROPY_VFS_FAT=0 MICROPY_VFS_LFS1=0 \
        CFLAGS_EXTRA="-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT -msse2 -mfpmath=sse -g0 -Wno-error"
}

if { fetch_micropython && build; } >log 2>&1; then
    install -D source/ports/unix/build-standard/micropython "$target"
else
    tail -n 5 log >&2
    echo "The 32-bit MicroPython could not be built, so its tests will skip." >&2
    [ "${CI:-}" != true ]
fi
