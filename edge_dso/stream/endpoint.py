"""Where poses are published."""

import re

from edge_dso.errors import InputError

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"


def check_endpoint(endpoint: str) -> None:
    """Refuse what is no endpoint, and ports that ZeroMQ would silently wrap round."""
    tcp = re.fullmatch(r"tcp://[!-~]+:([0-9]{1,5})", endpoint)
    ipc = re.fullmatch(r"ipc://.+", endpoint) and endpoint.isprintable()
    if not (ipc or (tcp and 0 < int(tcp[1]) < 65536)):
        raise InputError(
            f"{endpoint!r} is not an endpoint: write it as {DEFAULT_ENDPOINT} or ipc:///path"
        )
