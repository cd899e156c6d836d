"""Runs the Python examples of the README and the guide, in the folder of sample files."""

import doctest
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_examples_show_what_the_page_says(page, monkeypatch):
    monkeypatch.chdir(ROOT / "docs" / "samples")
    # Without a blank line before it, doctest would take the end of a code block for output.
    text = (ROOT / page).read_text(encoding="utf-8").replace("\n```", "\n\n```")
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert results.attempted > 0
    assert results.failed == 0
