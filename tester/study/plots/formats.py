"""The file formats of plots. It imports no Matplotlib, so a name can be checked before any work is done."""

from pathlib import Path

from tester.errors import BadInput

SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_path(path: Path | None) -> None:
    """Refuses a path that does not end in .png, .svg or .pdf."""
    if path is not None and path.suffix.lower() not in SUFFIXES:
        raise BadInput(f"{path}: a plot's name must end in .png, .svg or .pdf.")
