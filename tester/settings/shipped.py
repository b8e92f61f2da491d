"""Where the annotated TOML files that come with the program are."""

from pathlib import Path

from tester.errors import BadInput


def shipped_folder(kind: str) -> Path:
    """The folder of shipped "machines", "populations", "recipes", "rigs" or "routes"."""
    top = Path(__file__).resolve().parents[2]
    in_checkout = (top / "pyproject.toml").is_file() and (top / "config").is_dir()
    return top / ("config" if in_checkout else "llt_config") / kind


def shipped_names(kind: str) -> list[str]:
    return sorted(path.stem for path in shipped_folder(kind).glob("*.toml"))


def shipped_or_own(kind: str, name_or_path: str) -> Path:
    """The shipped file of this name, or else the user's file at this path."""
    names = shipped_names(kind)
    if name_or_path in names:
        return shipped_folder(kind) / f"{name_or_path}.toml"
    if not Path(name_or_path).is_file():
        raise BadInput(
            f"{name_or_path!r} is neither a file nor one of the shipped {kind}: {', '.join(names)}."
        )
    return Path(name_or_path)
