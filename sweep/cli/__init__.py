"""The `sweep` command. Each subcommand is a module here, with a click command named `command`.

A command parses its arguments, calls the library and prints. It imports the library inside its
function, so that `sweep --help` stays quick. Start reading at `run`.
"""

import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any

import click

from sweep.wording import outliving

COMMANDS = (
    "run",
    "studies",
    "status",
    "show",
    "report",
    "export",
    "merge",
    "drop",
    "replay",
    "verify",
    "instance",
    "solve",
    "worst-case",
)


class _Refusal(click.ClickException):
    """Bad input, which click prints without a traceback."""

    exit_code = 2


class _Commands(click.Group):
    """Loads a subcommand when it is asked for, and turns expected errors into exit codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            from tasks.errors import suggestion

            ctx.fail(f"No such command {cmd_name!r}. {suggestion(cmd_name, COMMANDS)}")
        command: click.Command = import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        ctx.with_resource(redirect_stderr(outliving(sys.stderr)))
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            click.echo(_with_notes("Interrupted.", interrupt), err=True)
            ctx.exit(130)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            from clusters import ClusterError
            from tasks.errors import InputError

            if isinstance(error, InputError | ClusterError | OSError):
                raise _Refusal(_with_notes(str(error), error)) from None
            raise


def _with_notes(message: str, error: BaseException) -> str:
    return "\n".join([message, *getattr(error, "__notes__", ())])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ftfl-sweep")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Parameter sweeps for fault-tolerant facility location.

    Start with: sweep run demo -o demo.zarr
    """
    # No command gains from BLAS threads, and they spin while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if ctx.invoked_subcommand == "run":  # Its result is the cube, and not what it prints.
        ctx.with_resource(redirect_stdout(outliving(sys.stdout)))
