"""Ctrl-C on the command line, which ends the process from a thread of its own.

A KeyboardInterrupt would not do. It waits for the compiler, it is lost within one of JAX's callbacks,
and unwinding past running kernels can crash. So whatever must be tidied says so here.
"""

import contextlib
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator

STATUS = 130
_PATIENCE = 1.0  # seconds, for an output that is being written
_writing = threading.Lock()
_ending = threading.Event()
_chores: list[Callable[[], str | None]] = []


def end_the_process_on_ctrl_c() -> None:
    """Unless whoever started the process has chosen to ignore the signal, or to handle it."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return
    ear, mouth = socket.socketpair()
    mouth.setblocking(False)
    signal.set_wakeup_fd(mouth.fileno())
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_watch, args=(ear, mouth), daemon=True).start()


@contextlib.contextmanager
def on_ctrl_c(chore: Callable[[], str | None]) -> Iterator[None]:
    """A chore for as long as this lasts. It may return a remark for the user."""
    _chores.append(chore)
    try:
        yield
    finally:
        _chores.remove(chore)


def whole() -> contextlib.AbstractContextManager[bool]:
    """For writing an output, which Ctrl-C lets finish."""
    return _writing


@contextlib.contextmanager
def starting_children() -> Iterator[None]:
    """Processes started here do not hear Ctrl-C, and all exist before the chores look for them.

    A child could ignore the signal only once it has started. A blocked signal is blocked from its birth.
    """
    with whole(), contextlib.ExitStack() as afterwards:
        if hasattr(signal, "pthread_sigmask"):  # Windows has none
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            afterwards.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def wait_if_ending() -> None:
    """Tidying up makes other threads fail, and they should not report that."""
    if _ending.is_set():
        threading.Event().wait()


def _watch(ear: socket.socket, _mouth: socket.socket) -> None:
    """It holds both ends, so that neither is closed."""
    while ear.recv(1)[0] != signal.SIGINT:
        pass
    _ending.set()
    try:
        _writing.acquire(timeout=_PATIENCE)
        remarks = ["interrupted"]
        for chore in _chores[::-1]:
            with contextlib.suppress(Exception):
                remarks += filter(None, [chore()])
        os.write(2, f"ghzjax: error: {'; '.join(remarks)}\n".encode())
    finally:
        os._exit(STATUS)
