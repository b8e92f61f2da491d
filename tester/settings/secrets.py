"""Keeps a config's passwords and tokens out of text that others will read."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote, unquote, unquote_plus

from pydantic import BaseModel, SecretStr

HIDDEN = "***"
# A URL may be mistyped, so neither its scheme nor its slashes are relied on. Each pattern's group 1 stays.
_PASSWORDS = (
    # After a database's scheme, a password may hold spaces. Digits and a slash are a port.
    re.compile(r"(\bpostgres[\w+]*:/{0,3}[^:/@\s]+:)(?!\d+/)([^\n@]*(?:@[^\s@]*(?=@))*)(?=@)", re.IGNORECASE),
    re.compile(r"(//[^:/@\s]*:)(\S*)(?=@)"),
    re.compile(r"((?<![\w.%-])[\w.%-]{2,64}:)(?![/\\:])(\S{1,256})(?=@)"),
    re.compile(r"(\b(?:password|pwd) *= *)('[^'\n]*'|[^&\s]*)", re.IGNORECASE),
)
_IN_A_SETTING = (re.compile(r"(?:^|/|\\)[^:/\\@]*:(?![/\\])(.*)@"), re.compile(r"[?&]password=([^&]*)"))
"""A setting is one URL, so its password runs up to the last @ or the next &, whatever it holds."""
_SECRET_VARIABLE = re.compile(r"LLT_\w*(PASSWORD|TOKEN)|PGPASSWORD")
_SHORTEST = 4
"""The shortest secret that is hidden, in characters. To hide a shorter one everywhere would reveal it."""
_SHORTEST_TOKEN = 8
"""The shortest piece of a URL that is taken for a token. A service may keep its token in any piece."""


def without_password(text: str) -> str:
    """The text, with the password of each URL in it hidden."""
    for pattern in _PASSWORDS:
        text = pattern.sub(rf"\1{HIDDEN}", text)
    return text


def secrets_in(value: object) -> Iterator[str]:
    """Each password and token in a config, or in any part of one."""
    if isinstance(value, SecretStr):
        secret = value.get_secret_value()
        yield secret
        yield from secrets_in(secret)
        if "://" in secret:
            pieces = re.split(r"[/?&=:@,]", secret.partition("://")[2])
            # Names and addresses of hosts are spared, since an error is of little use without them.
            named = re.compile(r"localhost|[\d.]+|[a-z\d.-]+\.[a-z]+")
            yield from (each for each in pieces if len(each) >= _SHORTEST_TOKEN and not named.fullmatch(each))
            yield from re.findall(r"[?&]pass=([^&]*)", secret)
    elif isinstance(value, str):
        yield from (found[2] for pattern in _PASSWORDS for found in pattern.finditer(value))
        yield from (found for pattern in _IN_A_SETTING for found in pattern.findall(value))
    elif isinstance(value, BaseModel):
        yield from secrets_in([item for _, item in value])
    elif isinstance(value, dict):
        yield from secrets_in(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from secrets_in(item)


class Censor:
    """Blanks out the secrets of `holders` and of the environment, and the password of any URL."""

    def __init__(self, *holders: object) -> None:
        secrets = [*secrets_in(holders), *(v for k, v in os.environ.items() if _SECRET_VARIABLE.fullmatch(k))]
        spellings = {each for secret in secrets for each in _spellings(secret) if len(each) >= _SHORTEST}
        self._longest_first = sorted(spellings, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        for secret in self._longest_first:
            text = text.replace(secret, HIDDEN)
        return without_password(text)


def _spellings(secret: str) -> Iterable[str]:
    plain = unquote(secret)
    return (
        secret,
        plain,
        unquote_plus(secret),
        quote(plain, safe=""),
        repr(plain)[1:-1],
        json.dumps(plain, ensure_ascii=False)[1:-1],
    )
