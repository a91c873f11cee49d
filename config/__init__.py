"""Example configs, installed as edge_dso.config_files."""
