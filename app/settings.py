"""Settings, from TUPLELINK_* environment variables. docs/operations.md describes each."""

import re
import sys
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="TUPLELINK_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Path("tuplelink-data")
    database_url: str | None = None
    database_password: SecretStr | None = None
    broker_url: str | None = None
    scratch_url: SecretStr | None = None  # which may hold S3's credentials
    public_url: str | None = Field(default=None, pattern=r"^https?://[^/?#\s]+(/[^?#\s]*)?$")

    api_key: SecretStr | None = Field(default=None, min_length=20)
    allow_open: bool = False
    retention_days: PositiveFloat | None = None

    max_upload_bytes: PositiveInt = 8 * 2**30
    max_queued_jobs: PositiveInt = 1_000
    max_job_seconds: PositiveFloat = 6 * 3_600
    stall_seconds: PositiveFloat = 120
    lease_seconds: PositiveFloat = 20
    fan_out_records: PositiveInt = 100_000
    cache_bytes: PositiveInt = 2 * 2**30
    start_method: Literal["fork", "spawn"] = "fork" if sys.platform == "linux" else "spawn"

    # The reader's limits. None keeps its default.
    max_rows: PositiveInt | None = None
    max_columns: PositiveInt | None = None
    max_cell_chars: PositiveInt | None = None
    max_json_depth: PositiveInt | None = None
    max_unpacked_bytes: PositiveInt | None = None

    @field_validator("scratch_url")
    @classmethod
    def _is_folder_or_s3(cls, url: SecretStr | None) -> SecretStr | None:
        address = url.get_secret_value() if url else ""
        if url and not (address.startswith(("s3://", "file:///")) or Path(address).is_absolute()):
            raise ValueError("it must be a folder's whole path, or an s3:// address")
        return url

    @property
    def database(self) -> str:
        if self.database_url is None:
            return f"sqlite:///{self.data_dir.expanduser().resolve() / 'tuplelink.db'}"
        url = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", self.database_url)
        if self.database_password is None:
            return url
        from sqlalchemy import make_url  # slow to import

        password = self.database_password.get_secret_value()
        address = make_url(url)
        return address.set(password=address.password or password).render_as_string(
            hide_password=False
        )

    @property
    def broker(self) -> str:
        if self.broker_url is None:
            sys.exit(
                "Error: set TUPLELINK_BROKER_URL. Without one, `tuplelink serve` runs the jobs."
            )
        return self.broker_url

    @property
    def reader_limits(self) -> dict[str, int]:
        names = {
            "max_rows",
            "max_columns",
            "max_cell_chars",
            "max_json_depth",
            "max_unpacked_bytes",
        }
        return self.model_dump(include=names, exclude_none=True)
