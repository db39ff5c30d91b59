"""One run at a time on each instrument. The system releases a lock when its holder dies."""

import getpass
import hashlib
import os
import socket
import tempfile
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from rig.bench.file import BenchFile
from rig.errors import InputError

FOLDER_VARIABLE = "RAILRIG_LOCK_DIR"


def lock_bench(file: BenchFile, operator: str = "") -> ExitStack:
    """Lock each instrument by its address, so that two files for one bench exclude each other."""
    folder = Path(os.environ.get(FOLDER_VARIABLE) or Path(tempfile.gettempdir(), "railrig-locks"))
    resources = {entry.resource.lower(): name for name, entry in file.instruments.items()}
    with ExitStack() as held:
        for resource, name in sorted(resources.items()):
            stem = folder / hashlib.sha256(resource.encode()).hexdigest()[:24]
            try:
                _share(folder)
                lock = FileLock(
                    stem.with_suffix(".lock"), timeout=0, mode=0o666, thread_local=False
                )
                held.enter_context(lock)
                _sign(stem.with_suffix(".holder"), operator)
            except Timeout:
                raise InputError(
                    f"{file.source}: {name} is in use by {_holder(stem.with_suffix('.holder'))}. "
                    "Wait for that run to end, or stop it."
                ) from None
            except OSError as error:
                raise InputError(
                    f"{folder}: the bench's lock cannot be written ({error.strerror}). "
                    f"Set {FOLDER_VARIABLE} to a folder that every user of the bench can write."
                ) from None
        return held.pop_all()


def _share(folder: Path) -> None:
    with suppress(FileExistsError):
        folder.mkdir(parents=True)
        folder.chmod(0o777)


def _sign(path: Path, operator: str) -> None:
    user = "an unknown user"
    with suppress(KeyError, OSError):
        user = getpass.getuser()
    since = datetime.now().astimezone().isoformat(" ", "seconds")
    who = f"{operator} ({user})" if operator else user
    # The last holder may have been another user, whose file can be removed but not written.
    path.unlink(missing_ok=True)
    with path.open("x", encoding="utf-8", errors="replace") as file:
        file.write(f"{who}, process {os.getpid()} on {socket.gethostname()}, since {since}")


def _holder(path: Path) -> str:
    with suppress(OSError):
        return path.read_text("utf-8", "replace")[:300] or "another run"
    return "another run"
