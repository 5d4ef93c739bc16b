"""The server's settings. Each comes from its `LIVESAMPEN_*` variable, unless an option is given."""

import difflib
import ipaddress
import os
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import BeforeValidator, ByteSize, Field, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from livesampen_service.durations import parse_duration
from livesampen_service.errors import StartupError

MIB = 2**20
_PREFIX = "LIVESAMPEN_"


def _split(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _default_store() -> str:
    return str(platformdirs.user_data_path("livesampen", appauthor=False) / "livesampen.db")


Seconds = Annotated[float, BeforeValidator(parse_duration)]
Size = Annotated[ByteSize, Field(gt=0)]
Names = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]
LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(_lower)]


class Config(BaseSettings):
    """docs/operations.md describes every field."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    store: str = Field(default_factory=_default_store, min_length=1)
    demo: bool = False
    log_level: LogLevel = "info"

    secret: SecretStr | None = None
    no_auth: bool = False
    allowed_origins: Names = ()
    allowed_hosts: Names = ()
    ssl_certfile: Path | None = None
    ssl_keyfile: Path | None = None
    ssl_keyfile_password: SecretStr | None = None

    history_age: Seconds = 7 * 86400
    history_size: Size | None = None

    nats_stream: str = Field("livesampen", pattern="^[A-Za-z0-9_-]{1,64}$")
    nats_replicas: int | None = Field(None, ge=1, le=5)
    nats_sensors_size: Size | None = None
    nats_user: str | None = None
    nats_password: SecretStr | None = None
    nats_token: SecretStr | None = None
    nats_credentials_file: Path | None = None
    nats_ca_file: Path | None = None
    nats_cert_file: Path | None = None
    nats_key_file: Path | None = None

    max_message_size: Size = ByteSize(MIB)
    max_body_size: Size = ByteSize(64 * MIB)
    max_sensors: PositiveInt = 100_000
    max_connections: PositiveInt = 10_000
    max_window_memory: Size = ByteSize(2048 * MIB)
    max_queued_size: Size = ByteSize(256 * MIB)
    max_samples_per_second: PositiveInt = 1_000_000
    max_readings_per_message: PositiveInt = 65_536
    max_work_per_message: Seconds = 60
    max_analyses: PositiveInt = 2
    max_analysis_samples: PositiveInt = 4 * MIB
    max_analysis_memory: Size = ByteSize(512 * MIB)
    max_work_per_analysis: Seconds = 30
    idle_timeout: Seconds = 300
    peer_timeout: Seconds = 60

    @property
    def on_loopback(self) -> bool:
        return is_loopback(self.host)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def load_config(**options: Any) -> Config:
    """Read the variables; an option that is not None replaces its variable."""
    try:
        return Config(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        faults = (
            f"{_PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors()
        )
        raise StartupError("; ".join(faults)) from None


def misspelt_variables() -> dict[str, str]:
    """Variables that are nearly a setting's name, with that name. Others may be the client's."""
    known = [name.upper() for name in Config.model_fields]
    given = {name.removeprefix(_PREFIX) for name in os.environ if name.startswith(_PREFIX)}
    return {
        _PREFIX + name: _PREFIX + meant
        for name in sorted(given)
        for meant in difflib.get_close_matches(name.upper(), known, n=1, cutoff=0.75)
        if meant != name.upper()
    }
