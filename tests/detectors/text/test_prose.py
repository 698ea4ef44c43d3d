import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.text.prose import prose


@pytest.mark.parametrize(
    "text",
    [
        "[quote=bob]theirs [quote]older[/quote] too[/quote]mine",
        '[QUOTE="bob":12ab]theirs[/QUOTE:12ab]\r\nmine',
        "<blockquote class='q'><p>theirs</p></blockquote>mine",
        "> theirs\n>> older\nmine",
        "On Monday, Bob wrote:\n\n> theirs\nmine",
        "mine\n```python\nprint(1)\n```",
        "mine\n~~~\nnever closed",
        "[code]x = 1[/code]mine<pre>y</pre>",
        "mine\n\n    total += step\n\tfree(buffer)",
        "mine\n#include <stdio.h>\nint n = f(2);\n}",
        "$ make all\nmine",
        "mine RT @desk: theirs\nand more of theirs",
        "\u200fmi\u200bne\u202c",
    ],
)
def test_quotations_and_code_go(text):
    assert prose(text) == "mine"


@pytest.mark.parametrize(
    "text",
    [
        ">_< that hurt",
        "a > b, so it fits",
        "we START @home: at nine",
        "[quote] never closed, so mine",
        "see you ;\nbye",
        "Dear all,\n    some people like to indent every paragraph that they write",
        "第一段\n    第二段是缩进的",
    ],
)
def test_a_writers_own_words_stay(text):
    assert prose(text) == text


@given(
    st.lists(st.sampled_from(["[quote]", "[/quote]", "```", "> ", "\n", "    ", "word", ";"])).map("".join)
)
def test_nothing_is_added(text):
    rest = iter(text)
    assert all(character in rest for character in prose(text))
