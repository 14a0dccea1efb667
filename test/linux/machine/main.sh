# Runs as root in the guest. It starts the Bluetooth stack, and then the command in its arguments.
set -euo pipefail
export HOME=/guest/home TMPDIR=/guest/tmp LANG=C.UTF-8 TERM=dumb
mkdir -m 1777 "$HOME" "$TMPDIR" /dev/shm
ln -s /proc/self/fd /dev/fd

# The checkout and Node may lie in a private folder, such as /root.
for path in "$GUEST_NODE" "$GUEST_MACHINE" "$GUEST_FOLDER/."; do
  while path=${path%/*} && [ -n "$path" ]; do chmod o+rx "$path"; done
done
# D-Bus refuses a user who has no name.
getent passwd "$GUEST_USER" >/dev/null || echo "tester:x:$GUEST_USER:$GUEST_USER::$HOME:/bin/sh" >>/etc/passwd

printf '[Policy]\nAutoEnable=true\n' >/etc/bluetooth/main.conf
dbus-daemon --system --fork --nopidfile --nosyslog 2>/results/dbus.log
: >/results/bluetoothd.log
btmon -w /results/hci.btsnoop >/dev/null 2>&1 &
mkfifo -m 666 /guest/request /guest/answer
bash "$GUEST_MACHINE/stack.sh" >/results/stack.log 2>&1 &
echo reset >/guest/request
[ "$(cat /guest/answer)" = done ] || { echo "Bluetooth did not start. See stack.log."; exit 1; }

cd "$GUEST_FOLDER"
$GUEST_AS_ROOT || set -- setpriv --reuid "$GUEST_USER" --regid "$GUEST_USER" --clear-groups "$@"
# Through a pipe, programs print plain lines. The command's leftover processes would keep the pipe open, so they are ended.
{
  setsid "$@" &
  wait $! && status=0 || status=$?
  kill -KILL -- -$! 2>/dev/null || true
  exit "$status"
} 2>&1 | cat
