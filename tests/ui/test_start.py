import sys
from pathlib import Path

import pytest

from denoise_gui.settings.preferences import PreferenceFile, Preferences
from denoise_gui.ui import launch


def test_settings_of_version_1_open_whole():
    found = PreferenceFile(Path(__file__).parents[1] / "stored/settings-1.json")
    assert found.values == Preferences(["photos/夜.jpg"], "side-by-side", 88, "AdnQyw==")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("{", "Expecting"), ('{"version": 2}', "newer"), ('{"version": 1, "view": 3}', "view")],
)
def test_unusable_settings_are_explained_and_kept(tmp_path, text, cause):
    (tmp_path / "s.json").write_text(text)
    found = PreferenceFile(tmp_path / "s.json")
    found.save()
    assert cause in found.problem
    assert found.values == Preferences()
    assert (tmp_path / "s.json").read_text() == text


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
def test_without_a_display_it_says_so(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert launch.main([]) == 1
    assert "no display" in capsys.readouterr().err
