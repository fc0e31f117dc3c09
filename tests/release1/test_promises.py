"""Programs written against release 1 keep working, and the files that it stored keep opening."""

import check


def test_no_name_member_parameter_or_flag_is_lost():
    assert check.surface() == []


def test_every_stored_file_opens_and_runs_on():
    assert check.stored() == []


def test_the_comparison_of_signatures_can_fail():
    def renamed(first, other, *, flag): ...

    faults = list(check.signature_faults("(first, second=, *, flag=)", check.parameters_of(renamed)))
    assert faults == ["second is no longer parameter 2, by position and by name", "flag has lost its default"]
