import pytest

from pipeline.errors import InputError
from pipeline.settings.sources import load_settings
from pipeline.specs.axes import expand_axes


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "desk.toml"
    path.write_text("paths = 10\nseed = 10\nworkers = 10\n[gates]\nmax_vol_jump = 0.1\nmin_coverage = 0.5\n")
    return path


def test_a_flag_beats_a_variable_which_beats_the_file(config, monkeypatch):
    monkeypatch.setenv("SKEWLINE_CONFIG", str(config))
    monkeypatch.setenv("SKEWLINE_PATHS", "20")
    monkeypatch.setenv("SKEWLINE_SEED", "20")
    monkeypatch.setenv("SKEWLINE_GATES__MIN_COVERAGE", "1")
    monkeypatch.setenv("SKEWLINE_SMILES__TENORS", '["6m", "2W"]')
    monkeypatch.setenv("SKEWLINE_SCHEDULER_SERVICE_PORT", "8786")
    settings = load_settings(flags={"paths": 30})
    assert (settings.paths, settings.seed, settings.workers, settings.prefect) == (30, 20, 10, True)
    assert (settings.gates.max_vol_jump, settings.gates.min_coverage) == (0.1, 1.0)
    assert settings.smiles.tenors == ("2W", "6M")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pahts = 3", "unknown key `pahts` .did you mean `paths`"),
        ("[gates]\nmax_jump = 3", "`gates.max_jump` .did you mean `max_vol_jump`"),
        ("[gates]\nmax_vol_jump = 5", "`gates.max_vol_jump`.* less than or equal to 1"),
        ("paths = ", "not valid TOML"),
        ('[schedule]\ntimezone = "Mars/Base"', "not a time zone"),
        ('webhook = "file:///secret-path"', "`webhook`: must start with"),
    ],
)
def test_a_wrong_setting_is_named_with_its_file(config, text, message):
    config.write_text(text)
    with pytest.raises(InputError, match=f"desk.toml.*{message}") as refusal:
        load_settings(config)
    assert "secret-path" not in str(refusal.value)


def test_a_misspelt_variable_is_an_error(monkeypatch):
    monkeypatch.setenv("SKEWLINE_PATH", "5")
    with pytest.raises(InputError, match="variables: unknown key `path`"):
        load_settings()


def test_lists_are_axes_unless_they_are_one_value():
    document = {"a": [1, 2], "b": {"c": ["x", "y"], "legs": [{"k": 1}, {"k": 2}]}}
    points = expand_axes(document, "spec", 4, whole_lists=["b.legs"])
    assert [(point["a"], point["b"]["c"]) for point in points] == [(1, "x"), (1, "y"), (2, "x"), (2, "y")]
    assert all(point["b"]["legs"] == [{"k": 1}, {"k": 2}] for point in points)
    with pytest.raises(InputError, match="past the limit of 3"):
        expand_axes(document, "spec", 3, whole_lists=["b.legs"])
