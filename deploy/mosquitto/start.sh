#!/bin/sh
# Runs Mosquitto on the files of `railtwin credentials`, and has it read them again when a device is added.
# It opens listeners only as it starts. So a new configuration ends it, and the container's restart policy starts it again.
set -eu
folder=$1
passwords=$(cksum <"$folder/passwords")
configuration=$(cksum <"$folder/mosquitto.conf")

(
  while sleep 1 && kill -0 $$ 2>/dev/null; do
    if [ "$(cksum <"$folder/mosquitto.conf")" != "$configuration" ]; then
      kill -TERM $$
      exit
    fi
    found=$(cksum <"$folder/passwords")
    [ "$found" = "$passwords" ] || kill -HUP $$
    passwords=$found
  done
) &
exec mosquitto -c "$folder/mosquitto.conf"
