"""Plain memory in place of picamera2's DMA heap."""

from contextlib import nullcontext
from types import SimpleNamespace

from libcamera import rig


class Buffer:
    def __init__(self, size):
        self.data = bytearray(b"\xff" * size)  # so that padding shows, if it is read as pixels
        self.metadata = SimpleNamespace(status="success")


class _Access(nullcontext):
    def __exit__(self, *exception):
        pass


class Allocator:
    def __init__(self):
        if not rig.current.heap_is_open:
            raise PermissionError(13, "Permission denied", "/dev/dma_heap/linux,cma")

    def allocate(self, configuration, use_case):
        self._buffers = {
            stream: [Buffer(stream.frame_size) for _ in range(stream.buffer_count)]
            for stream in configuration
        }

    def buffers(self, stream):
        return self._buffers[stream]

    def sync(self, allocator, buffer, write):
        return _Access(buffer.data)

    def acquire(self, buffers):
        pass

    release = acquire
