"""The unit and the udev rule, installed as edge_dso.systemd_files."""
