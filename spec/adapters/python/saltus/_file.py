"""Serves a model file. The `saltus` binary carries this module and those that it imports."""

from __future__ import annotations

import contextlib
import faulthandler
import importlib.machinery
import importlib.util
import io
import os
import signal
import symtable
import sys
from typing import Any

from ._protocol import Broken, Connection, HungUp, explain_failure
from ._slips import find_slips


def main(path: str) -> None:
    # So that a crash, or the end of a call that hangs, shows where the model was and what it said.
    faulthandler.enable(all_threads=False)
    faulthandler.register(signal.SIGTERM, all_threads=False, chain=True)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)

    connection = Connection(os.environ.pop("SALTUS_SOCKET"))
    with contextlib.suppress(HungUp):
        try:
            _serve(path, connection)
        except HungUp:
            pass
        except BaseException as error:
            connection.send_text("broken", explain_failure(error))


def _serve(path: str, connection: Connection) -> None:
    if importlib.util.find_spec("numpy") is None:
        raise Broken(
            f"{sys.executable} has no NumPy: run `python3 -m pip install numpy`, "
            "or name another interpreter with --python"
        )
    # The file comes first, since it may set variables that NumPy reads on import.
    names, own = _run(path)
    from ._model import load

    model = load(names, find_slips(names, own))
    model.warn_if_jax_is_single()
    model.serve(connection)


def _run(path: str) -> tuple[dict[str, Any], list[str]]:
    """Imports the file, leaving no bytecode beside it and trusting none.

    Returns its names, and those of them that it assigns itself.
    """
    name = os.path.splitext(os.path.basename(path))[0]
    # Under its own name a sibling can import it, and a worker process can unpickle from it.
    if "." in name or name in sys.modules or importlib.util.find_spec(name) is not None:
        name = "saltus_model"
    loader = importlib.machinery.SourceFileLoader(name, path)
    module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, loader))
    module.__file__ = path
    sys.modules[name] = module
    sys.argv[:] = [path]
    # If the file is a link, its siblings may lie beside the link or beside the target.
    sys.path[:0] = dict.fromkeys(map(os.path.dirname, (path, os.path.realpath(path))))
    source = loader.get_data(path)
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    symbols = symtable.symtable(importlib.util.decode_source(source), path, "exec").get_symbols()
    return vars(module), [symbol.get_name() for symbol in symbols if symbol.is_assigned()]
