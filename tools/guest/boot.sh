#!/bin/sh
# Boots Debian bookworm with real systemd in QEMU, without a network, and has check.py put the
# installed service through its life there, on the kernel's `vivid` camera. It takes some minutes.
#
#     sudo [PYTHON=.venv/bin/python] tools/guest/boot.sh [WORK_DIR]
#
# Needs an x86-64 machine with qemu-system-x86, mmdebstrap and e2fsprogs. PYTHON builds the wheel,
# and is version 3.11, like the guest's.
set -eu

project=$(realpath "$(dirname "$0")/../..")
work=$(realpath -m "${1:-$project/build/guest}")
root=$work/root
mkdir -p "$work"

"$project/tools/bookworm_root.sh" "$root" --variant=apt \
    --include=linux-image-amd64,systemd-sysv,udev,dbus,kmod,v4l-utils,python3-venv,python3-serial,python3-lxml

rm -rf "$work/wheel" "$root/opt/edge-dso" "$work/disk.img"
"${PYTHON:-python3}" -m pip wheel --quiet --no-deps --wheel-dir "$work/wheel" "$project"
wheel=$(basename "$work"/wheel/*.whl)
cp "$work/wheel/$wheel" "$project"/tools/guest/*.py "$root/opt/"
chroot "$root" /usr/bin/python3 -m venv --system-site-packages /opt/edge-dso
chroot "$root" /opt/edge-dso/bin/pip install --quiet --no-index "/opt/$wheel"
"${PYTHON:-python3}" -m pip install --quiet --no-deps pymavlink fastcrc \
    --target "$root/opt/edge-dso/lib/python3.11/site-packages"
ln -sf /opt/edge-dso/bin/edge-dso "$root/usr/local/bin/"

cat > "$root/etc/systemd/system/check.service" <<'UNIT'
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force

[Service]
Type=oneshot
ExecStart=/opt/edge-dso/bin/python -u /opt/check.py
StandardOutput=file:/dev/ttyS0
UNIT
mke2fs -q -t ext4 -d "$root" "$work/disk.img" 3G

# With -icount the guest's clock counts its own instructions, so a busy host trips no watchdog.
# ttyS1 and ttyS2 are the two ends of a cable, and there is a USB serial adapter.
rm -f "$work/cable"
timeout 3600 qemu-system-x86_64 -cpu Nehalem -smp 1 -m 1024 -icount shift=0,sleep=off \
    -nodefaults -nic none -display none -no-reboot -serial stdio \
    -serial "unix:$work/cable,server=on,wait=off" -serial "unix:$work/cable" \
    -device qemu-xhci -chardev null,id=usb -device usb-serial,chardev=usb,always-plugged=on \
    -drive "file=$work/disk.img,format=raw,if=virtio" \
    -kernel "$root/vmlinuz" -initrd "$root/initrd.img" \
    -append "root=/dev/vda rw panic=-1 mitigations=off systemd.unit=check.service" \
    < /dev/null | tee "$work/console.log"
grep -q '^all checks passed' "$work/console.log"
