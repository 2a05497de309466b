#!/bin/sh
# Mosquitto in a container, on the same configuration as on a host.
set -eu
etc=/etc/mosquitto/lumenwatch
mkdir -p $etc /var/lib/mosquitto
cp /certificates/broker.pem /certificates/broker.key $etc
chown -R mosquitto:mosquitto $etc/broker.pem $etc/broker.key /var/lib/mosquitto

# The gateway is in another container. This port is not published.
sed 's/^listener 1883 127.0.0.1$/listener 1883/' /deploy/mosquitto.conf >$etc/mosquitto.conf

sh /deploy/follow-logins.sh /var/lib/lumenwatch/mosquitto $etc
while sleep 5; do
    sh /deploy/follow-logins.sh /var/lib/lumenwatch/mosquitto $etc kill -HUP $$ || true
done &
exec mosquitto -c $etc/mosquitto.conf
