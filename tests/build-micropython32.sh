#!/usr/bin/env bash
# Builds MicroPython as an ESP32 has it, with 32-bit words and single-precision floats, as
# .venv/bin/micropython32. It has no TLS. The source is Debian 13's, read through an apt state
# of its own, so the system stays as it is. Tests that find no such program skip.
set -euo pipefail
target="$(cd "$(dirname "$0")/.." && pwd)/.venv/bin/micropython32"
keyring=/usr/share/keyrings/debian-archive-keyring.gpg
[ -x "$target" ] || [ "$(uname -sm)" != "Linux x86_64" ] && exit 0

work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
cd "$work"

private_apt() {
    apt-get -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts=/dev/null \
        -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work" "$@"
}

fetch() {
    mkdir -p lists/partial
    echo "deb-src [signed-by=$keyring] http://deb.debian.org/debian trixie main" >sources.list
    private_apt update && private_apt source --download-only micropython &&
        dpkg-source --extract micropython_*.dsc source
}

# SSE rounds each step to single precision, as the chip does; the x87 unit would keep more.
build() {
    make -C source/ports/unix -j"$(nproc)" MICROPY_FORCE_32BIT=1 FROZEN_MANIFEST= COPT=-O1 \
        MICROPY_PY_FFI=0 MICROPY_PY_BTREE=0 MICROPY_PY_SSL=0 MICROPY_VFS_FAT=0 MICROPY_VFS_LFS1=0 \
        CFLAGS_EXTRA="-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT -msse2 -mfpmath=sse -g0 -Wno-error"
}

if { fetch && build; } >log 2>&1; then
    install -D source/ports/unix/build-standard/micropython "$target"
else
    tail -n 5 log >&2
    echo "The 32-bit MicroPython could not be built, so its tests will skip." >&2
    [ "${CI:-}" != true ]
fi
