from harness.cli import flags


def test_only_the_reading_flags_that_were_given_become_keywords():
    given = {"rows": "series", "sheet": "Rev B", "availability": True}
    assert flags.GoalFlags(**given).keywords() == given
    assert flags.GoalFlags().keywords() == {}
