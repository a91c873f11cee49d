"""One thin module a command, each with `add_arguments`, `run` and an `EXAMPLE`.

Heavy imports belong inside `run`, so that help comes at once.
"""
