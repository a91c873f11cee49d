"""ArduCopter flown as a pilot flies it, through what goes wrong, and judged by the truth."""
