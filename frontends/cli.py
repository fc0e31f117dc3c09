"""The command `greda`."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TextIO

from .. import __version__
from ..framework.base.errors import GredaError, ModelError
from ..framework.base.warning import GredaWarning
from ..postprocess.report import write_report
from ..postprocess.storage.files import FileError
from ..postprocess.storage.results_file import ResultsFile
from ..postprocess.storage.stored import load
from ..postprocess.views.summary import summary_of
from .model_files.catalogue import describe_error
from .model_files.model_file import ModelFile, read_model


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("greda", description="Analyse frames given as TOML or JSON model files.")
    parser.add_argument("--version", action="version", version=f"greda {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        action: Callable[[argparse.Namespace], None], subject: str, about: str
    ) -> argparse.ArgumentParser:
        own = commands.add_parser(action.__name__.strip("_"), help=action.__doc__, description=action.__doc__)
        own.add_argument("path", metavar=subject, type=Path, help=about)
        own.add_argument("--traceback", action="store_true", help="show the Python traceback of an error")
        own.set_defaults(action=action)
        return own

    run, check = (command(each, "MODEL", "a .toml or .json model file") for each in (_run, _check))
    report = command(_report, "RESULTS", "an HDF5 results file")
    report.set_defaults(plugin=[])
    for own in (run, check):
        about = "a Python file whose classes the model may name; may be repeated"
        own.add_argument("--plugin", action="append", default=[], metavar="FILE.py", help=about)
        own.add_argument("--encoding", help="the code page of a model that is not Unicode, such as cp1250")
    run.add_argument(
        "-o", "--output", type=Path, help="the results file (default: MODEL with the suffix .h5)"
    )
    run.add_argument("--no-report", action="store_true", help="write no HTML report beside the results")
    report.add_argument(
        "-o", "--output", type=Path, help="the report (default: RESULTS with the suffix .html)"
    )
    for own in (run, report):
        own.add_argument("--overwrite", action="store_true", help="replace files that exist")
    return parser


def _say(text: str, stream: TextIO | None = None) -> None:
    """Names come from files, so control characters and what the terminal cannot show are escaped."""
    stream = stream or sys.stdout
    printable = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
    encoding = (stream.encoding if stream else None) or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _require_writable(outputs: Sequence[Path], options: argparse.Namespace) -> None:
    inputs = [options.path, *options.plugin]
    for number, path in enumerate(outputs):
        if path.resolve() in [Path(each).resolve() for each in (*inputs, *outputs[:number])]:
            raise FileError(
                f"{path} is in use by this command, so it cannot be its output. Choose another -o."
            )
        if path.exists() and not options.overwrite:
            raise FileError(f"{path} exists already. Choose another name with -o, or add --overwrite.")


def _checked_model(options: argparse.Namespace) -> ModelFile:
    model = read_model(options.path, plugins=options.plugin, encoding=options.encoding)
    model.check()
    domain, free = model.domain, model.domain.structure.equations.elimination.free
    _say(f"{model.title}: {len(domain.nodes)} nodes, {len(domain.elements)} elements, {len(free)} free DOFs")
    return model


def _check(options: argparse.Namespace) -> None:
    """Read a model and look for faults, without running its analyses."""
    names = ", ".join(each.name for each in _checked_model(options).analyses)
    _say(f"No fault found. Analyses: {names or 'none'}.")


def _run(options: argparse.Namespace) -> None:
    """Run a model's analyses, print a summary, and write the results and a report."""
    model = _checked_model(options)
    if not model.analyses:
        raise ModelError(f"{options.path} lists no analyses. Add one under [[analyses]].")
    results = options.output or options.path.with_suffix(".h5")
    outputs = [results] if options.no_report else [results, results.with_suffix(".html")]
    _require_writable(outputs, options)
    file = ResultsFile(results, overwrite=options.overwrite)
    try:
        model.run(file)
    except FileError:
        raise
    except (GredaError, KeyboardInterrupt) as error:  # the steps up to a failure are what explains it
        _conclude(model, file, outputs, f"Incomplete. {str(error) or 'The run was interrupted.'}")
        raise
    _conclude(model, file, outputs, "")


def _conclude(model: ModelFile, file: ResultsFile, outputs: Sequence[Path], note: str) -> None:
    for name, run in file.runs.items():
        _say(f"{name} ({run.kind})")
        for label, text in summary_of(run):
            _say(f"  {label}: {text}")
    for path in outputs[1:]:
        write_report(path, file, title=model.title, note=note, overwrite=True)
    _say(f"Wrote {' and '.join(map(str, outputs))}")


def _report(options: argparse.Namespace) -> None:
    """Write the HTML report of a results file."""
    results = load(options.path)
    output = options.output or options.path.with_suffix(".html")
    _require_writable([output], options)
    write_report(output, results, overwrite=options.overwrite)
    _say(f"Wrote {output}")


def _print_warnings() -> None:
    """Each text once, since a command has one model. Python's own count restarts when a filter changes."""
    printed: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (text := str(message)) not in printed:
            printed.add(text)
            _say(f"greda: warning: {text}", sys.stderr)

    warnings.simplefilter("default", GredaWarning)
    warnings.showwarning = show


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit code is 0 for success, 1 for an error, 2 for wrong usage and 130 after Ctrl-C."""
    options = _parser().parse_args(arguments)
    with warnings.catch_warnings():
        _print_warnings()
        try:
            options.action(options)
        except KeyboardInterrupt:
            _say("greda: interrupted", sys.stderr)
            return 130
        except Exception as error:
            if options.traceback:
                raise
            hint = "" if isinstance(error, GredaError) else " Add --traceback to see where."
            _say(f"greda: error: {' '.join(describe_error(error).split(chr(10)))}{hint}", sys.stderr)
            return 1
    return 0
