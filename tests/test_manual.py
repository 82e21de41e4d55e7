import pytest
from guides import run_examples


@pytest.mark.parametrize(
    ("page", "expression", "expected"),
    [
        ("README.md", "indices", "[0 1]"),
        ("docs/api.md", "best[0] == scores.max().compute()", "True"),
        ("docs/design.md", "len(campaign.measured)", "18"),
    ],
)
def test_the_examples_run(page, expression, expected):
    assert run_examples(page, f"print({expression})") == expected
