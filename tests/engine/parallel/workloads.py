"""What the workers of the tests run. They import it by name."""

import os
import signal
import time
from pathlib import Path

from hydrobid import NoBidError


def die_while_there_are_files(kept, folder):
    for file in Path(folder).iterdir():
        file.unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return kept


def print_and_tell(kept):
    print("noise")
    return kept, os.getpid()


def fail(kept, explained):
    raise NoBidError("a stated cause") if explained else ZeroDivisionError()


def die_or_work_long(_, dies):
    time.sleep(0.5 if dies else 120)
    os._exit(9)
