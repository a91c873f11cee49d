"""The unit, its user and the udev rule, installed as edge_dso.systemd_files."""
