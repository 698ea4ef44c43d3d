import pytest

from streams.config import ConfigError, load_config
from streams.console_settings import ConsoleSettings, UrlTemplates
from streams.urls import Urls
from tests.receiver import alert


def test_a_domains_own_template_replaces_the_general_one():
    own = {"wiki": UrlTemplates(post_url="https://wiki.example/?diff={id}")}
    urls = Urls(
        ConsoleSettings(
            account_url="https://a.example/{domain}/{account}",
            post_url="https://a.example/{item}",
            domains=own,
        )
    )
    assert urls.post("wiki", "ann", id="7&x=1", item="t") == "https://wiki.example/?diff=7%26x%3D1"
    assert urls.post("forum", "ann", id="7", item="t") == "https://a.example/t"
    assert urls.account("wiki", "é {id}#") == "https://a.example/wiki/%C3%A9%20%7Bid%7D%23"


def test_there_is_no_link_where_it_would_lead_somewhere_else():
    urls = Urls(ConsoleSettings(account_url="https://{domain}.a.example/{account}/{name}"))
    assert urls.account("en", "ann", "Ann") == "https://en.a.example/ann/Ann"
    for values in [("b.example/", "ann", "Ann"), ("en", "..", "Ann"), ("en", ".", "Ann"), ("en", "ann")]:
        assert urls.account(*values) is None
    assert urls.post("en", "ann", id="1") is None


def test_an_alert_links_to_its_case():
    urls = Urls(ConsoleSettings(url="https://review.example/"))
    assert urls.case(alert(1, domain="a&b")) == "https://review.example/case?domain=a%26b&id=0000000000000001"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('account_url = "javascript:{account}"', "account_url must be an http"),
        ('account_url = "https://{account}.a.example/"', "in its host"),
        ('account_url = "https://a.example{account}"', "in its host"),
        ('account_url = "https://a.example/{id}"', "only the placeholders {domain}, {account}, {name}"),
        ('post_url = "https://a.example/{id.__class__}"', "post_url takes only"),
        ('post_url = "https://a.example/{id!r}"', "post_url takes only"),
        ('domains.wiki.post_url = "https://a.example/{id"', "brace"),
        ('url = "https://a.example/console"', "no path"),
        ('url = "https://{domain}"', "no placeholder"),
        ('proxy = {header = "X-User"}', "addresses"),
        ('proxy = {header = "X-User", addresses = ["proxy"]}', "IP addresses"),
        ('proxy = {header = "X-User", addresses = ["0.0.0.0/0"]}', "anyone"),
    ],
)
def test_a_bad_setting_is_refused_with_its_place(tmp_path, line, words):
    (path := tmp_path / "config.toml").write_text(f"[console]\n{line}")
    with pytest.raises(ConfigError, match=r"config\.toml: console") as raised:
        load_config(path, {})
    assert words in str(raised.value)
