"""A short flight for any layout. A frame's pixels hold its number."""

from PIL import Image

from edge_dso.sources.recording import open_recording

COUNT = 12
NUMBERS = list(range(COUNT))
TIMES_NS = [1403636579763555584 + 50_000_128 * n for n in NUMBERS]
SECONDS = [f"{t // 10**9}.{t % 10**9:09d}" for t in TIMES_NS]
PADDED = [f"{n:05d}.png" for n in NUMBERS]
CAMERA_TXT = "Pinhole 50 51 31.5 23.5 0\n64 48\ncrop\n64 64\n"
CAMCHAIN = "".join(
    f"cam{n}:\n  intrinsics: [{60 + n}, 60, 31.5, 23.5]\n  distortion_model: none\n"
    f"  resolution: [64, 48]\n  rostopic: /{side}/image\n"
    for n, side in enumerate(["front", "down"])
)


def write_images(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    for number, name in enumerate(names):
        Image.new("L", (64, 48), number).save(folder / name)


def played(path, **options):
    frames = list(open_recording(path, **options))
    return [int(f.pixels[0, 0]) for f in frames], [f.time_ns for f in frames]
