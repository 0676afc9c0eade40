"""The `wiresweep` command: its table of commands, and how failures become exit statuses."""

import atexit
import functools
import gc
import importlib
import os
import sys
import warnings
from typing import Any, NoReturn

import click

from .. import __version__
from ..errors import DamagedValues, InputError, RunError
from ..kernels.waiting import told_to

FAILED, BAD_INPUT, NOT_CONVERGED, LIMIT_FAILED, DAMAGED, NO_CHECKSUMS, INTERRUPTED = 1, 2, 3, 4, 5, 6, 130

# Each is <name>.py in this folder, imported only when it is used, so that --help stays quick.
COMMANDS = {
    "starter": "Print a spec to start from.",
    "plan": "Show a sweep's points, tiles, memory, file size and time, without solving.",
    "run": "Solve a sweep into an HDF5 file, or resume it.",
    "fit": "Fit the free parameters of a spec to a measurement.",
    "info": "Describe a results file, finished or not.",
    "plot": "Draw curves, a map, a spread or a cross-section from a results file.",
    "export": "Write a selection of the results as CSV, Parquet, Touchstone or OpenDSS.",
    "verify": "Check that every value in a results file is as it was written.",
    "pack": "Make one ordinary file of a results file in pieces.",
    "bench": "Measure the throughput of this machine's device.",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f".{cmd_name}", __package__).command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        if "numpy" not in sys.modules:  # its idle threads would spin, and no command uses them
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # The imports make many objects that all live to the end, and hardly any garbage.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        try:
            with warnings.catch_warnings(), told_to(functools.partial(click.echo, err=True)):
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            _stop(ctx, f"error: {error}", DAMAGED if isinstance(error, DamagedValues) else BAD_INPUT)
        except BrokenPipeError:
            raise  # click ends quietly when a reader such as `head` has seen enough
        except (RunError, OSError) as error:
            _stop(ctx, f"error: {error}", FAILED)
        except KeyboardInterrupt as interrupt:
            _stop(ctx, " ".join(["Interrupted.", *getattr(interrupt, "__notes__", [])]), INTERRUPTED)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _stop(ctx: click.Context, message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    ctx.exit(status)


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 1 a failure while running; 2 bad input; "
    "3 done, but some mode, design or fitted value was not found; 4 drawn, but a limit is not met; "
    "5 a file is damaged; 6 it has no checksums; 130 interrupted.",
)
@click.version_option(__version__, prog_name="wiresweep")
def main() -> None:
    """Every mode of a line of round lossy wires, over sweeps of frequency and geometry."""
