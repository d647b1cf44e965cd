"""The command line: parsing and printing. Commands import what they compute with, so that --help is quick."""

import sys
import warnings
from collections.abc import Sequence

import click

from ..support.version import __version__
from . import assess, best, figures, info, proofs, rates, scans, thresholds, two_way
from .output import note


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
    two_way.two_way,
    scans.scan,
    figures.plot,
    info.info,
    info.manual,
):
    ghzjax.add_command(_command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 0 is success, 1 a failed proof, 2 bad input or a failed write, and 130 an interruption."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note(str(message))
        try:
            return ghzjax.main(arguments, "ghzjax", standalone_mode=False) or 0
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return 2
        except click.ClickException as error:
            return _fail(error.format_message(), error, 2)
        except click.Abort as error:
            return _fail("interrupted", error.__cause__ or error, 130)
        except ArithmeticError as error:
            return _fail(str(error), error, 1)
        except OSError as error:
            cause = error.strerror or str(error)
            return _fail(f"{error.filename}: {cause}" if error.filename else cause, error, 2)
        except (ValueError, TypeError, ImportError) as error:
            return _fail(str(error), error, 2)


def _fail(message: str, error: BaseException, status: int) -> int:
    line = "; ".join([message, *getattr(error, "__notes__", ())])
    print("ghzjax: error:", *line.split(), file=sys.stderr)
    return status
