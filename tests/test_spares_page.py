"""The examples of the manual's page on spares give what it shows."""

import doctest

from tests.support import ROOT


def test_the_examples():
    page = ROOT / "docs" / "spares.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 10
    assert outcome.failed == 0
