import shutil

import pytest

from tests.broker import broker, deployment
from tests.deploy.stack import find_compose

__all__ = ["broker", "deployment"]


@pytest.fixture(scope="session")
def compose(need):
    return need("Docker Compose", find_compose())


@pytest.fixture(scope="session")
def promtool(need):
    return need("promtool", shutil.which("promtool"))
