"""Runs a command on a pseudo-terminal, as a person would."""

import contextlib
import os
import signal
import subprocess

import pytest


def on_a_terminal(words, when=None, send=None):
    """The exit status and all that was shown. `send` is a signal for when some text appears."""
    ours, theirs = pytest.importorskip("pty", reason="this system has no terminals").openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    process = subprocess.Popen(
        words,
        stdout=theirs,
        stderr=theirs,
        env=environment,
        start_new_session=True,
        # Tests that a shell runs in the background would pass on that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    screen = b""
    with contextlib.suppress(OSError):  # how Linux says that the other end has closed
        while chunk := os.read(ours, 4096):
            screen += chunk
            if when and when.encode() in screen:
                os.killpg(process.pid, send)
                when = None
    os.close(ours)
    return process.wait(), screen.decode(errors="replace")
