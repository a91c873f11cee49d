#!/bin/sh
# Makes a Debian bookworm tree with edge-dso's dependencies, in the versions that Raspberry Pi OS
# has, from the mirror that this machine's apt uses. A tree that is already there is kept.
#
#     tools/bookworm_root.sh DIR [MMDEBSTRAP OPTION]...
set -eu

root=$1
shift
[ -d "$root" ] && exit 0

# shellcheck disable=SC2016 # apt expands this, not the shell
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
[ -n "$mirror" ] || { echo "apt knows no Debian mirror: run apt-get update" >&2; exit 2; }

rm -rf "$root.part"
mkdir -p "$root.part"
mmdebstrap --quiet "$@" \
    --include=python3,python3-cffi,python3-numpy,python3-pil,python3-tqdm,python3-yaml,python3-zmq \
    bookworm "$root.part" "deb $mirror bookworm main"
mv "$root.part" "$root"
