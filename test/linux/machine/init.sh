#!/busybox sh
# The guest's first process. It mounts the host's files, and runs main.sh among them.
# If this script fails, the kernel panics and QEMU ends.
set -e
/busybox mkdir -p /bin /dev /proc /host /memory /new
/busybox mount -t proc proc /proc
/busybox --install -s /bin
export PATH=/bin
mount -t devtmpfs dev /dev
exec </dev/null >/dev/ttyS1 2>&1
stty -F /dev/ttyS1 -onlcr

# Some modules are for processors that QEMU does not emulate. If one that we need fails, a later step says so.
for module in /modules/*; do insmod "$module" 2>/dev/console || true; done
ip link set lo up

# The host's files are read-only. A layer in memory takes the guest's writes, so every path stays as it is on the host.
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000,cache=loose,ro host /host
mount -t tmpfs memory /memory
mkdir /memory/upper /memory/work
mount -t overlay -o lowerdir=/host,upperdir=/memory/upper,workdir=/memory/work root /new
mount -t proc proc /new/proc
mount -t sysfs sys /new/sys
mount -t devtmpfs dev /new/dev
# These hide the host's own bus, settings and bonds.
for folder in /guest /run/dbus /etc/bluetooth /var/lib/bluetooth; do
  mkdir -p "/new$folder"
  mount -t tmpfs memory "/new$folder"
done
mkdir -p /new/results
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 results /new/results

. /settings
status=0
/bin/chroot /new /bin/bash "$GUEST_MACHINE/main.sh" "$@" || status=$?
echo "$status" >/new/results/status
/bin/sync
# Changing a setting of the port waits until all output has been sent.
/bin/stty -F /dev/ttyS1 onlcr
/busybox poweroff -f
