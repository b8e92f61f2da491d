"""Where the files that belong with a store are kept: its log, and notices that wait to be sent."""

import contextlib
import hashlib
from pathlib import Path

from tester.settings.secrets import secrets_in, without_password


def beside_store(db: str, ending: str) -> Path:
    """The path of a file beside the store: `rig.sqlite` has `rig.sqlite.log`.

    For a store on a server, the file is in the user's `.llt` folder.
    """
    if db.startswith("sqlite") and "://" in db:
        db = db.partition(":///")[2].partition("?")[0]
    if "://" in db or any(secrets_in(db)):
        digest = hashlib.sha256(without_password(db).encode(errors="replace")).hexdigest()[:8]
        folder = Path.home() / ".llt"
        with contextlib.suppress(OSError):  # Whoever writes there copes with a failure.
            folder.mkdir(exist_ok=True)
        return folder / f"server-{digest}{ending}"
    return Path(f"{Path(db).expanduser().resolve()}{ending}")
