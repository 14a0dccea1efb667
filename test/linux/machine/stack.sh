# Owns the virtual adapters and bluetoothd, and does for the tests what needs root. support/stack.js is the client.
# A request is a line with the name of one of these functions and its arguments.

wait_for() {
  local deadline=$((SECONDS + 120))
  until "$@"; do
    [ "$SECONDS" -lt "$deadline" ] || return 1
    sleep 0.1
  done
}

adapter_property() {
  local adapter=$1 method=$2
  shift 2
  dbus-send --system --print-reply --dest=org.bluez "/org/bluez/$adapter" \
    "org.freedesktop.DBus.Properties.$method" string:org.bluez.Adapter1 "$@"
}

is_powered() { [[ $(adapter_property "$1" Get string:Powered 2>&1) == *true ]]; }
are_powered() { is_powered hci0 && is_powered hci1; }
is_unplugged() { [ ! -e /sys/class/bluetooth/hci0 ] && [ ! -e /sys/class/bluetooth/hci1 ]; }

end_process() {
  [ -z "$1" ] || { kill "-$2" "$1"; wait "$1"; }
  return 0
}

start_bluetoothd() {
  bluetoothd --nodetach >>/results/bluetoothd.log 2>&1 &
  bluetoothd=$!
  wait_for are_powered
}

stop_bluetoothd() {
  end_process "$bluetoothd" "${1:-TERM}"
  bluetoothd=
}

# hci0 and hci1 go to the kernel. Each client of btvirt's socket gets one more controller, and all hear each other.
plug() {
  rm -f /tmp/bt-server-le
  # btvirt would die of SIGPIPE when it writes to a peripheral that has just closed its socket.
  (umask 0 && trap '' PIPE && exec btvirt -s -L -l2) &
  btvirt=$!
  wait_for test -e /sys/class/bluetooth/hci1 -a -S /tmp/bt-server-le && { [ -z "$bluetoothd" ] || wait_for are_powered; }
}

unplug() {
  end_process "$btvirt" KILL
  btvirt=
  wait_for is_unplugged
}

power() { wait_for adapter_property "$1" Set string:Powered "variant:boolean:$2"; }

block() { echo "$2" >"$(echo /sys/class/bluetooth/"$1"/rfkill*)/soft"; }

# A stack that has never seen a device.
reset() { stop_bluetoothd KILL && unplug && rm -rf /var/lib/bluetooth/* && plug && start_bluetoothd; }

bluetoothd= btvirt=
while read -r -a request </guest/request; do
  echo "$SECONDS s: ${request[*]}"
  "${request[@]}" && answer=done || answer=failed
  echo "$answer" >/guest/answer
done
