"""Tells swarm how each test of unittest ends, which no variable can make it print,
and has pytest list its tests even if the command has a -r of its own."""

import os
import sys

HERE = os.path.dirname(os.path.abspath(__file__))


def record(test, outcome):
    import json

    kind = type(test)
    if kind.__name__ in ("_FailedTest", "_ErrorHolder"):
        return  # a module that did not load, or a fixture: no test ran
    file = getattr(getattr(test, "_dt_test", None), "filename", None)
    file = file or getattr(sys.modules.get(kind.__module__), "__file__", None)
    name = test.id()
    if name.startswith(kind.__module__ + "."):
        name = name[len(kind.__module__) + 1 :]
    return json.dumps({"file": os.path.abspath(file) if file else "", "name": name, "outcome": outcome}, ensure_ascii=False)


def watch(result):
    # Tests may mock whatever writes to a file, so it is all bound beforehand.
    write = os.write
    log = []

    def start(self, *args, start=result.__init__, **more):
        if not log:
            try:
                log.append(os.open(os.path.join(HERE, "unittest-%d.jsonl" % os.getpid()), os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644))
            except OSError:
                pass
        start(self, *args, **more)

    def wrap(method, outcome):
        original = getattr(result, method)

        def wrapped(self, test, *args):
            try:
                ended = outcome(test, *args)
                line = ended and record(test, ended)
                if line:
                    write(log[0], line.encode("utf-8", "replace") + b"\n")
            except Exception:
                pass  # never the reason why a test fails
            return original(self, test, *args)

        setattr(result, method, wrapped)

    result.__init__ = start
    wrap("addSuccess", lambda *_: "passed")
    wrap("addSkip", lambda *_: "skipped")
    wrap("addExpectedFailure", lambda *_: "skipped")
    wrap("addFailure", lambda *_: "failed")
    wrap("addError", lambda *_: "crashed")
    wrap("addSubTest", lambda test, _, error: error and ("failed" if issubclass(error[0], test.failureException) else "crashed"))


def list_all(terminal):
    chosen = getattr(terminal, "getreportopt", None)

    def widened(config):
        letters = chosen(config)
        return letters + "".join(c for c in "fEp" if c not in letters)

    terminal.getreportopt = widened


PATCHES = {"unittest.runner": lambda runner: watch(runner.TextTestResult), "_pytest.terminal": list_all}


class Finder:
    """Waits for a runner to be imported, so that other programs pay nothing."""

    def find_spec(self, name, path=None, target=None):
        if name not in PATCHES:
            return None
        from importlib.machinery import PathFinder

        spec = PathFinder.find_spec(name, path)
        if spec is not None:
            load = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (load(module), PATCHES[name](module))
        return spec


if sys.version_info >= (3, 5):
    sys.meta_path.insert(0, Finder())

# The system or the project may have a module of this name, which still has to run.
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != HERE]
ours = sys.modules.pop("sitecustomize")
try:
    import sitecustomize  # noqa: F401
except ImportError:
    sys.modules["sitecustomize"] = ours
