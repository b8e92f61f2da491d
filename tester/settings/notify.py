"""The `[notify]` table: who is told when the rig stops, and of what."""

from typing import Any, Literal, get_args

from pydantic import Field, SecretStr, field_validator

from tester.settings.section import Section

Topic = Literal["break", "fault", "alarm", "reel-end", "nightly-alarm", "nightly-failure"]


class NotifySettings(Section):
    """Who is told when the rig stops, and of what."""

    urls: tuple[SecretStr, ...] = ()
    """Where notices go, as URLs of the Apprise library. llt never shows or stores them."""
    on: tuple[Topic, ...] = Field(get_args(Topic))
    """The topics to send."""

    @field_validator("urls", "on", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value
