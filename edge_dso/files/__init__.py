"""Reading files as people save them, within limits, and writing them safely."""
