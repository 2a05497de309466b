#!/bin/sh
# usage: follow-logins.sh FROM TO [COMMAND...]
#
# Copies the password and ACL files, which only the gateway's user can read, to where Mosquitto
# can. Given a command that reloads Mosquitto, it keeps doing so whenever they change. It polls,
# since a watch misses a change that comes during a copy, and a container has no systemd.
set -eu
umask 077
from=${1:?usage: follow-logins.sh FROM TO [COMMAND...]} to=${2:?say where Mosquitto reads them}
shift 2

copy() {
    for name in acl passwords; do
        draft=$to/$name.new
        rm -f "$draft"
        cp -P "$from/$name" "$draft" # root must not follow another user's link
        if [ -L "$draft" ]; then
            echo "$from/$name: is a link, not a file" >&2
            exit 1
        fi
        [ "$(id -u)" -ne 0 ] || chown mosquitto:mosquitto "$draft"
        mv -f "$draft" "$to/$name"
    done
}

copied=
while :; do
    found=$(stat -c '%i %s %y' "$from/acl" "$from/passwords")
    if [ "$found" != "$copied" ]; then
        copy
        [ $# -gt 0 ] || exit 0
        "$@"
        copied=$found
    fi
    sleep 2
done
