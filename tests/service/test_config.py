import re
from pathlib import Path

import pytest

from livesampen_service.config import Config, is_loopback, load_config, misspelt_variables
from livesampen_service.errors import StartupError


def test_variables_take_units_and_lists_and_an_option_wins(monkeypatch):
    for name, value in {
        "PORT": "9000",
        "HOST": "localhost",
        "HISTORY_AGE": "12h",
        "HISTORY_SIZE": "2GiB",
        "ALLOWED_HOSTS": "a.example, b.example",
        "SECRET": "",
        "LOG_LEVEL": "DEBUG",
    }.items():
        monkeypatch.setenv(f"LIVESAMPEN_{name}", value)
    config = load_config(port=0, host=None)
    assert (config.port, config.host, config.secret) == (0, "localhost", None)
    assert (config.history_age, config.history_size) == (12 * 3600, 2**31)
    assert (config.allowed_hosts, config.log_level) == (("a.example", "b.example"), "debug")


def test_every_bad_variable_is_named(monkeypatch):
    monkeypatch.setenv("LIVESAMPEN_MAX_SENSORS", "0")
    monkeypatch.setenv("LIVESAMPEN_IDLE_TIMEOUT", "soon")
    with pytest.raises(StartupError, match=r"MAX_SENSORS.*IDLE_TIMEOUT.*length of time"):
        load_config()


def test_the_default_store_is_a_file_in_the_data_folder(monkeypatch):
    monkeypatch.delenv("LIVESAMPEN_STORE", raising=False)
    store = Path(Config().store)
    assert store.is_absolute()
    assert store.parts[-2:] == ("livesampen", "livesampen.db")


def test_loopback():
    assert all(map(is_loopback, ["127.0.0.1", "127.8.0.1", "::1", "LocalHost"]))
    assert not any(
        map(is_loopback, ["0.0.0.0", "::", "", "localhost.example", "127.0.0.1.example"])
    )


def test_the_docs_name_every_setting():
    pages = (Path(__file__).parents[2] / "docs").glob("*.md")
    named = re.findall(r"`(?:LIVESAMPEN_)?([A-Z_]+)`", "".join(page.read_text() for page in pages))
    assert set(map(str.upper, Config.model_fields)) <= set(named)


def test_a_misspelt_variable_is_pointed_out_and_those_of_other_commands_are_not(monkeypatch):
    for name in ("SECRETS", "HISTORY_AEG", "MAX_SENSORS", "TOKEN", "URL", "SIMD", "SERVICE_HOST"):
        monkeypatch.setenv(f"LIVESAMPEN_{name}", "1")
    assert misspelt_variables() == {
        "LIVESAMPEN_HISTORY_AEG": "LIVESAMPEN_HISTORY_AGE",
        "LIVESAMPEN_SECRETS": "LIVESAMPEN_SECRET",
    }
