"""Atomic writes of files that only their owner can read, and the names of a workspace's folders."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

PICTURES, REPORTS = "pages", "reports"  # folders of a workspace
PRIVATE_FOLDER = 0o700
PRIVATE_FILE = 0o600
TEMP_PREFIX = ".omr-"


def _temp_name() -> str:
    return f"{TEMP_PREFIX}{secrets.token_hex(6)}"


@dataclass(frozen=True)
class Staging:
    """Lets a worker leave a large file in a folder, for the parent to rename. A pipe would cost more."""

    folder: Path
    prefix: str = field(default_factory=_temp_name)

    def put(self, content: bytes, *, durable: bool = False) -> Path | bytes:
        """Returns the temporary file, or the content if that fails: the parent's own write reports why."""
        try:
            return _write_new(self.folder / f"{self.prefix}{secrets.token_hex(6)}", content, durable)
        except OSError:
            return content

    def discard(self) -> None:
        """Deletes the files that were not renamed. Any that resist are left to `delete_unused_files`."""
        with suppress(OSError):
            for path in self.folder.glob(f"{self.prefix}*"):
                path.unlink()


@contextmanager
def temp_file_beside(path: Path, content: bytes | Path = b"", *, durable: bool = False) -> Iterator[Path]:
    """Yields a file beside `path`, to fill or to rename as it is. It is deleted if it was not renamed.

    `content` may be a file from `Staging`. `durable` syncs bytes to disk, for data that could not be
    regenerated after a power cut.
    """
    if not isinstance(content, Path):
        content = _write_new(path.with_name(_temp_name() + path.suffix), content, durable)
    try:
        yield content
    finally:
        content.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | Path, *, durable: bool = False) -> None:
    """Writes a file completely or not at all. The arguments are those of `temp_file_beside`."""
    with temp_file_beside(path, content, durable=durable) as temp_file:
        temp_file.replace(path)


def _write_new(path: Path, content: bytes, durable: bool) -> Path:
    """Creates and fills a file in one go: ext4 flushes one that was opened again and truncated."""
    path.parent.mkdir(PRIVATE_FOLDER, exist_ok=True)
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, PRIVATE_FILE)) as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return path


def undeletable(path: Path) -> str:
    """The message for a file that is in use: Windows cannot delete one that another program has open."""
    return f"{path} could not be deleted, because another program has it open. Close it and try again."
