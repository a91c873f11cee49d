#!/bin/sh
# Follows the "Set up" block of a page of the manual in a clean Debian tree, line by line, up to the
# first command that needs a camera. Then `doctor` and `bench` show that the installation works.
#
#     sudo tools/follow_setup.sh bookworm|trixie docs/raspberry-pi.md|docs/jetson.md [WORK_DIR]
#
# Needs mmdebstrap. The tree is of this machine's architecture, and nothing is booted in it. One that
# is already there keeps its Debian packages, and loses its edge-dso.
set -eu

project=$(realpath "$(dirname "$0")/..")
suite=$1 page=$2
root=$(realpath -m "${3:-$project/build/setup}")/$suite-$(basename "$page" .md)

if [ ! -d "$root" ]; then
    # shellcheck disable=SC2016 # apt expands this, not the shell
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    rm -rf "$root.part" && mkdir -p "$root.part"
    # Like a board's image, it has systemd, udev and sudo. No daemon may start in it.
    mmdebstrap --quiet --variant=apt --include=ca-certificates,sudo,systemd,udev \
        --dpkgopt=force-unsafe-io --aptopt='APT::Get::Assume-Yes "true"' \
        "$suite" "$root.part" "deb $mirror $suite main"
    printf '#!/bin/sh\nexit 101\n' > "$root.part/usr/sbin/policy-rc.d"
    chmod +x "$root.part/usr/sbin/policy-rc.d"
    mv "$root.part" "$root"
fi
# pip must reach its index as it does from this machine.
cp /etc/hosts /etc/resolv.conf "$root/etc/"
cp "${PIP_CERT:-/etc/ssl/certs/ca-certificates.crt}" "$root/etc/ssl/pip.crt"
printf '[global]\ncert = /etc/ssl/pip.crt\n' > "$root/etc/pip.conf"

rm -rf "$root/src" "$root/opt/edge-dso" "$root/etc/edge-dso" "$root/usr/local/bin/edge-dso"
mkdir "$root/src"
git -C "$project" archive HEAD | tar -x -C "$root/src"

{
    echo 'cd /src && apt-get update -qq'
    # picamera2 is in Raspberry Pi's archive alone, and nobody is there to edit the config.
    sed -n '/^## Set up/,/edge-dso calibrate/p' "$page" | sed '1,/^```sh/d; $d; /^sudoedit/d' |
        sed 's/python3-picamera2//'
    echo '/opt/edge-dso/bin/python -c "import cv2, matplotlib, serial, pymavlink.dialects.v20.common"'
    echo '/opt/edge-dso/bin/pip list 2>/dev/null | grep -iE "^(numpy|opencv|pymavlink|pyserial)"'
    echo 'edge-dso bench --frames 60'
    echo 'edge-dso doctor | grep "^ok  *numpy"'
} > "$root/steps.sh"
# Process 1 stays outside the tree, by which systemctl and udevadm know that there is nothing to tell.
unshare --mount --pid --fork --mount-proc="$root/proc" env -i DEBIAN_FRONTEND=noninteractive \
    PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    timeout 2h chroot "$root" sh -eux /steps.sh < /dev/null
echo "$page works on $suite"
