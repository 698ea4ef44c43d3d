import shutil

import pytest

from tests.sockwatch.console import small_site
from tests.sockwatch.console.serving import DOMAIN, QUIET, build, serving


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    return build(tmp_path_factory.mktemp("console") / "state")


@pytest.fixture(scope="session")
def console(site, tmp_path_factory):
    """For tests that give no verdict."""
    with serving(shutil.copytree(site.state, tmp_path_factory.mktemp("read") / "state")) as client:
        for domain in (DOMAIN, QUIET):
            client.api("domain", domain=domain)
        yield client


@pytest.fixture
def state(site, tmp_path):
    return shutil.copytree(site.state, tmp_path / "state")


@pytest.fixture
def own_console(state):
    with serving(state) as client:
        yield client


@pytest.fixture(scope="session")
def small_state(tmp_path_factory):
    return small_site.build(tmp_path_factory.mktemp("small") / "state")


@pytest.fixture(scope="session")
def small(small_state, tmp_path_factory):
    """For tests that give no verdict."""
    links = {
        "account_url": "https://forum.example/u/{account}",
        "post_url": "https://forum.example/{item}#{id}",
    }
    with serving(shutil.copytree(small_state, tmp_path_factory.mktemp("read") / "state"), **links) as client:
        client.api("domain", domain=small_site.DOMAIN)
        yield client


@pytest.fixture
def own_small(small_state, tmp_path):
    with serving(shutil.copytree(small_state, tmp_path / "state")) as client:
        yield client
