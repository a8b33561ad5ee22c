"""Text files as Notepad, Excel and their kin save them."""

import os
from pathlib import Path


def read_text(path: str | os.PathLike[str]) -> str:
    return Path(path).read_text(encoding="utf-8-sig")
