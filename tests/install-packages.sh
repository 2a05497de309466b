#!/usr/bin/env bash
# Installs the Debian packages whose programs the tests start. Where that is not allowed it
# names them; those tests then skip, except under CI=true, where they fail.
set -euo pipefail
PATH="$PATH:/usr/sbin"

missing=()
for pair in mosquitto:mosquitto mosquitto_pub:mosquitto-clients chromium:chromium \
    nats-server:nats-server victoria-metrics:victoria-metrics influxd:influxdb openssl:openssl; do
    command -v "${pair%%:*}" >/dev/null || missing+=("${pair##*:}")
done
if [ "$(uname -sm)" = "Linux x86_64" ] && command -v dpkg >/dev/null; then
    for package in gcc-multilib dpkg-dev; do # to build the 32-bit MicroPython
        dpkg -s "$package" >/dev/null 2>&1 || missing+=("$package")
    done
fi

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo -n "$@"; fi
}

install() {
    command -v apt-get >/dev/null && as_root true 2>/dev/null &&
        as_root apt-get update -qq &&
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

if [ ${#missing[@]} -gt 0 ] && ! install "${missing[@]}"; then
    echo "Some tests need these Debian packages, which could not be installed: ${missing[*]}" >&2
    [ "${CI:-}" != true ]
fi
"$(dirname "$0")/build-micropython32.sh"
