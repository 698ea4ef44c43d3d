from msgspec import json

from sockwatch.api.evaluation.report import Evaluation


def test_planted_cases_are_found_and_reported_as_json_and_a_page(small_forum, run_sockwatch, tmp_path):
    page = tmp_path / "page.html"
    options = ["--share", 0.2, "--threshold", 0.9, "--posts", 15, "--json", "--html", page]
    done = run_sockwatch("evaluate", "-", *options, input=small_forum.file.read_text(encoding="utf-8"))
    assert done.returncode == 0, done.stderr
    result = json.decode(done.stdout, type=Evaluation)
    fused = result.methods["fused"]
    assert (result.cases.source, result.cases.share) == ("planted", 0.2)
    assert [outcome.threshold for outcome in fused.by_threshold] == [0.9, 0.95, 0.99]
    assert fused.configured.recall.hits > 0
    assert fused.top_k[15][0] >= 0.5
    assert "Planted with seed 0 and share 0.2" in page.read_text(encoding="utf-8")
