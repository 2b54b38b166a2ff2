#!/bin/sh
# Installs the programs that the tests run against, if they are missing and this user may.
set -eu
PATH="$PATH:/usr/sbin"

missing=""
for pair in mosquitto:mosquitto mosquitto_sub:mosquitto-clients influxd:influxdb \
    influx:influxdb-client victoria-metrics:victoria-metrics mbpoll:mbpoll cc:gcc chromium:chromium \
    openssl:openssl systemd-analyze:systemd; do
    command -v "${pair%%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
[ -e /usr/include/modbus/modbus.h ] || missing="$missing libmodbus-dev"
[ -n "$missing" ] || exit 0

if [ "$(id -u)" = 0 ]; then
    as_root=""
elif sudo -n true 2>/dev/null; then
    as_root="sudo -n"
else
    as_root="no"
fi
if [ "$as_root" = no ] || ! command -v apt-get >/dev/null; then
    echo "Some tests need programs that are missing, and will be skipped. On Debian:" >&2
    echo "    sudo apt-get install$missing" >&2
    exit 0
fi

echo "Installing$missing"
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
