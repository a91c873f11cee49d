#!/bin/sh
# Cross-builds the whole package, and has it track a short flight under qemu on Debian bookworm's
# arm64 Python and numpy. Emulation shows that it works, and nothing of its speed.
#
#     [PYTHON=.venv/bin/python] tools/fly_on_arm64.sh [WORK_DIR]
#
# Needs gcc-aarch64-linux-gnu, libc6-dev-arm64-cross, qemu-user-static and mmdebstrap. PYTHON has
# edge-dso installed, to render the flight and to judge the result.
set -eu

project=$(realpath "$(dirname "$0")/..")
work=$(realpath -m "${1:-$project/build/arm64}")
python=${PYTHON:-python3}
root=$work/root
package=$work/site/edge_dso
mkdir -p "$work"

"$project/tools/bookworm_root.sh" "$root" --variant=extract --arch=arm64 --include=libpython3-dev

rm -rf "$work/site" "$work/flight"
mkdir "$work/site"
cp -r "$project/edge_dso" "$package"
cp -r "$project/config" "$package/config_files"
cp -r "$project/systemd" "$package/systemd_files"
rm -f "$package"/_core*
make -s -C "$project/csrc" CC=aarch64-linux-gnu-gcc BUILD="$work/core"
"$python" "$project/csrc/binding.py" "$work/_core.c"
aarch64-linux-gnu-gcc -O2 -shared -fPIC -o "$package/_core.so" "$work/_core.c" \
    -I "$project/csrc/include" -I "$root/usr/include/python3.11" -idirafter "$root/usr/include" \
    "$work/core/libedge_dso.a" -lm -pthread

libraries=$root/usr/lib/aarch64-linux-gnu
arm64_python() {
    qemu-aarch64-static -cpu cortex-a72 -L "$root" -E PYTHONHOME="$root/usr" \
        -E PYTHONPATH="$work/site" -E LD_LIBRARY_PATH="$libraries/blas:$libraries/lapack" \
        "$root/usr/bin/python3.11" -P -s "$@"
}
edge_dso() {
    arm64_python -c 'import sys; from edge_dso.cli.main import main; sys.exit(main())' "$@"
}

arm64_python -c '
import platform, numpy
print(platform.machine(), "Python", platform.python_version(), "numpy", numpy.__version__)
assert platform.machine() == "aarch64" and numpy.__version__.startswith("1.24.")'
"$python" "$project/tools/short_flight.py" record "$work/flight"
edge_dso run "$work/flight" --publish "ipc://@edge-dso-arm64-$$" \
    --trajectory "$work/flight/poses.txt" --stats "$work/flight/stats.json"
"$python" "$project/tools/short_flight.py" judge "$work/flight"
