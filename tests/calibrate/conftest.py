import sys

import pytest


@pytest.fixture
def without(monkeypatch):
    """Makes packages unimportable, as on a vehicle that has none of the extras."""

    def remove(*packages):
        for name in [*packages, *(n for n in sys.modules if n.split(".")[0] in packages)]:
            monkeypatch.setitem(sys.modules, name, None)

    return remove
