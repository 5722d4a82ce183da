from mixprim_ros.util import notices


def test_quick_work_shows_no_bar(capsys):
    assert list(notices.with_progress(range(5), 5, "Reading", "row")) == [0, 1, 2, 3, 4]
    assert capsys.readouterr().err == ""


def test_a_late_bar_counts_what_is_done_and_loses_nothing(capsys, monkeypatch):
    monkeypatch.setattr(notices, "_QUIET_TIME", -1.0)
    assert list(notices.with_progress(range(5), 5, "Reading", "row")) == [0, 1, 2, 3, 4]
    assert "1/5" in capsys.readouterr().err
