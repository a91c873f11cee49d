"""Other programs' lens files. Each module's `read` gives None for a file that is not its own."""
