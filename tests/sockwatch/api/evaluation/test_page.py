import re
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from detectors.errors import SockwatchError
from sockwatch.api.evaluation.page import check_destination, evaluation_page
from sockwatch.cli.commands.evaluate import print_tables


def test_users_text_stays_text(known):
    page = evaluation_page(replace(known, files=("<script>{{ 6 * 7 }}.csv",), notes=("<img src=x>",)))
    assert "&lt;script&gt;{{ 6 * 7 }}.csv" in page
    assert not re.search("<script|<img|<link|href=", page)


def test_four_plots_are_drawn_within_their_frames(known):
    plots = re.findall('<svg viewBox="0 0 460 280".*?</svg>', evaluation_page(known), re.DOTALL)
    dots = [dot for plot in plots for dot in ElementTree.fromstring(plot).iter("circle")]
    assert len(plots) == 4
    assert all(52 <= float(dot.get("cx")) <= 444 and 12 <= float(dot.get("cy")) <= 232 for dot in dots)


def test_the_terminal_marks_estimates(known, capsys):
    print_tables(known)
    printed = capsys.readouterr().out
    assert re.search(r"^0\.7 ~ ", printed, re.MULTILINE)
    assert re.search(r"^0\.9 +\d", printed, re.MULTILINE)


@pytest.mark.parametrize(
    ("name", "message"), [("log", "both an input"), (".", "is a directory"), ("no/page", "no directory")]
)
def test_a_bad_destination_is_refused(tmp_path, name, message):
    (tmp_path / "log").touch()
    with pytest.raises(SockwatchError, match=message):
        check_destination(tmp_path / name, ["-", tmp_path / "log"])


def test_a_detector_that_raised_nothing_shows_a_dash_for_precision(known):
    fused = known.methods["fused"]
    silent = replace(fused, configured=replace(fused.configured, precision=None))
    page = evaluation_page(replace(known, methods=known.methods | {"fused": silent}, calibration=()))
    assert "<dd>–<small>no link was raised" in page
