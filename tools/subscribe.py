"""Print the newest tracked position, as a controller would read it.

usage: python subscribe.py [ENDPOINT]
"""

import sys

from edge_dso import Subscriber

endpoint = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555"
with Subscriber(endpoint, latest_only=True) as subscriber:
    known_map = None
    while True:
        pose = subscriber.receive(timeout_s=1.0)
        if pose is None:
            status = subscriber.receive_status(timeout_s=0)
            print("no pose:", status["reason"] if status else "not running", file=sys.stderr)
        elif pose.tracked:
            if (pose.stream_id, pose.resets) != known_map:
                known_map = pose.stream_id, pose.resets
                print("new map: position and scale may have stepped", file=sys.stderr)
            print(pose.sequence, *(f"{value:.4f}" for value in pose.position), flush=True)
