"""Settings, read from `RESPINOS_*` variables, or else from files in RESPINOS_SECRETS_DIR."""

import os
import sys

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import (
    BaseSettings,
    PydanticBaseSettingsSource,
    SecretsSettingsSource,
    SettingsConfigDict,
)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RESPINOS_", env_ignore_empty=True, hide_input_in_errors=True
    )

    mongo_url: SecretStr
    """One server or a replica set. The URL's path names the database (default `respinos`)."""
    mqtt_url: SecretStr
    """`mqtt://user:password@host:port` or `mqtts://...`: the backend's own broker login."""
    mqtt_ca_file: str | None = None
    secret_key: SecretStr = Field(min_length=32)
    """Signs tokens and derives broker passwords. The API and the workers share it."""
    admin_email: str | None = None
    admin_password: SecretStr | None = None

    public_url: str | None = None
    """Where people reach the app; used for links in outside messages."""
    public_mqtt_url: str | None = None
    """Where devices reach the broker, when that is not the host and port of `mqtt_url`."""
    cors_origins: str = ""
    """Comma-separated origins of other people's browser clients."""

    access_token_s: int = Field(default=900, gt=0)
    refresh_token_s: int = Field(default=30 * 86_400, gt=0)
    retention_days: int | None = Field(default=None, gt=0)
    metrics_port: int | None = None
    """Where a worker serves Prometheus metrics."""
    metrics_host: str = "127.0.0.1"
    log_level: str = "INFO"

    escalate_critical_s: float = Field(default=300, gt=0)
    escalate_warning_s: float = Field(default=900, gt=0)
    """How long an alert may go unacknowledged before it escalates."""

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        secrets_dir = os.environ.get("RESPINOS_SECRETS_DIR") or None
        return init_settings, env_settings, SecretsSettingsSource(settings_cls, secrets_dir)


def load_settings() -> Settings:
    """The settings, or an exit that names each variable at fault but never its value."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            f"RESPINOS_{str(fault['loc'][0]).upper()}: "
            + ("it is not set" if fault["type"] == "missing" else fault["msg"])
            for fault in error.errors()
        )
        advice = "Set these variables, or run `respinos serve`, which makes what is missing."
        sys.exit("\n".join([*faults, advice]))
