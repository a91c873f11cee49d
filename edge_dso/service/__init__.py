"""Running under systemd: notification, installation and diagnosis."""
