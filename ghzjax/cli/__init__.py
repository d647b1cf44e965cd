"""The command line: parsing and printing. Commands import what they compute with, so that --help is quick."""

import atexit
import dis
import gc
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path

import click

from ..support import interrupts
from ..support.version import __version__
from . import (
    assess,
    bases,
    best,
    cache,
    figures,
    info,
    key,
    proofs,
    purify,
    rates,
    scans,
    thresholds,
    two_way,
)
from .output import note

FAILED_PROOF = 1
BAD_INPUT = 2
OUR_FAULT = 70  # the usual status of an internal error


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ghzjax")
def ghzjax() -> None:
    """Yields and threshold fidelities of one-way GHZ distillation.

    In lists, 2:6 is the integers from 2 to 6, 0.5:1:101 is 101 evenly spaced values, and commas join.
    """


for _command in (
    thresholds.threshold,
    proofs.verify,
    rates.rate,
    best.best,
    assess.assess,
    bases.bases,
    purify.purify,
    key.conference_key,
    two_way.two_way,
    scans.scan,
    figures.plot,
    info.info,
    info.manual,
):
    ghzjax.add_command(_command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Without `arguments` it is the program, and owns Ctrl-C."""
    if arguments is None:
        interrupts.end_the_process_on_ctrl_c()
        atexit.register(gc.freeze)  # or Python would spend a quarter of a second collecting JAX as it exits
    cache.turn_on()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return _run(arguments)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return BAD_INPUT
        except click.ClickException as error:
            return _fail(error.format_message(), error, BAD_INPUT)
        except click.Abort as error:
            return _fail("interrupted", error.__cause__ or error, interrupts.STATUS)
        except OSError as error:
            cause = error.strerror or str(error)
            return _fail(f"{error.filename}: {cause}" if error.filename else cause, error, BAD_INPUT)
        except Exception as error:
            if _is_deliberate(error):
                return _fail(
                    str(error), error, FAILED_PROOF if isinstance(error, ArithmeticError) else BAD_INPUT
                )
            traceback.print_exception(error)
            return _fail(
                "this is a fault in ghzjax, and not in your input; please report it", error, OUR_FAULT
            )


def _run(arguments: Sequence[str] | None) -> int:
    try:
        return ghzjax.main(arguments, "ghzjax", standalone_mode=False) or 0
    finally:
        interrupts.wait_if_ending()


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if not cache.handles(str(message)):
        note(str(message))


def _is_deliberate(error: Exception) -> bool:
    """Whether ghzjax itself raised an error, to say what is wrong with a request.

    NumPy and Python raise the same kinds when ghzjax misuses them, so the kind alone does not tell.
    """
    if not isinstance(error, ValueError | TypeError | ImportError | ArithmeticError):
        return False
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or not Path(last.tb_frame.f_code.co_filename).is_relative_to(Path(__file__).parents[1]):
        return False
    return dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _fail(message: str, error: BaseException, status: int) -> int:
    line = "; ".join([message, *getattr(error, "__notes__", ())])
    print("ghzjax: error:", *line.split(), file=sys.stderr)
    return status
