"""The lab's logo, as an address that needs no other file."""

import base64
from pathlib import Path

from tester.errors import BadInput

_LARGEST_BYTES = 2_000_000
_SIGNATURES = {b"\x89PNG\r\n": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif"}


def embedded_logo(path: Path) -> str:
    """The picture as a data URL for an `img` element, where an SVG runs no script and fetches nothing."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise BadInput(f"report.logo: cannot read {path}: {error.strerror}.") from error
    if len(content) > _LARGEST_BYTES:
        raise BadInput(f"report.logo: {path} is over {_LARGEST_BYTES / 1e6:g} MB. Save it smaller.")
    kind = next((kind for start, kind in _SIGNATURES.items() if content.startswith(start)), None)
    if kind is None and b"<svg" not in content:
        raise BadInput(f"report.logo: {path} is not a PNG, JPEG, GIF or SVG picture.")
    return f"data:image/{kind or 'svg+xml'};base64,{base64.b64encode(content).decode()}"
