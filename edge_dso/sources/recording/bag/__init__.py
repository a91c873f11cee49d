"""ROS 1 and ROS 2 bags and MCAP files, read through the `rosbags` extra."""

from edge_dso.sources.recording.bag.recording import BagRecording

__all__ = ["BagRecording"]
