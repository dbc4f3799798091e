"""The files that come with wdnlab."""

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """Where "networks" or "lessons" lie: in the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name
