#!/bin/sh
# usage: without-old-output.sh COMMAND [ARG...]
#
# Removes the file after -o, and runs the command. While an old precompiled header is in place,
# ccache takes it for the input of the new one, and may give back one of other sources.
previous=
for word; do
  if [ "$previous" = -o ]; then rm -f -- "$word"; fi
  previous=$word
done
exec "$@"
