#!/usr/bin/env bash
# Installs the Debian packages whose programs the tests start. Where that is not allowed it
# names them; those tests then skip, except under CI=true, where they fail.
set -euo pipefail
PATH="$PATH:/usr/sbin"

missing=()
for pair in mosquitto:mosquitto chromium:chromium nats-server:nats-server \
    victoria-metrics:victoria-metrics influxd:influxdb openssl:openssl; do
    command -v "${pair%%:*}" >/dev/null || missing+=("${pair##*:}")
done
[ ${#missing[@]} -eq 0 ] && exit 0

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo -n "$@"; fi
}

if command -v apt-get >/dev/null && as_root true 2>/dev/null &&
    as_root apt-get update -qq &&
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null; then
    exit 0
fi
echo "Some tests need these Debian packages, which could not be installed: ${missing[*]}" >&2
[ "${CI:-}" != true ]
