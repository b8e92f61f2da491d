"""Where the annotated TOML files that come with the program are."""

from pathlib import Path


def shipped_folder(kind: str) -> Path:
    """The folder of shipped "populations", "recipes" or "rigs"."""
    top = Path(__file__).resolve().parent.parent
    in_checkout = (top / "pyproject.toml").is_file() and (top / "config").is_dir()
    return top / ("config" if in_checkout else "llt_config") / kind


def shipped_names(kind: str) -> list[str]:
    return sorted(path.stem for path in shipped_folder(kind).glob("*.toml"))
