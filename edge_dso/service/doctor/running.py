"""What the running service says of itself."""

from typing import Any

from edge_dso.config import Config
from edge_dso.stream.endpoint import DEFAULT_ENDPOINT
from edge_dso.stream.subscriber import Subscriber

_HEARING_S = 4.0


def service_status(config: Config) -> dict[str, Any]:
    """Empty if none comes."""
    endpoint = (config.publish.endpoint or DEFAULT_ENDPOINT).replace("*", "127.0.0.1")
    with Subscriber(endpoint) as subscriber:
        return subscriber.receive_status(_HEARING_S) or {}
