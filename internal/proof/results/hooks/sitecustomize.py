# flake8: noqa
# isort: skip_file
"""Tells swarm how each test of unittest and of pytest ends."""

import os
import sys

HERE = os.path.dirname(os.path.abspath(__file__))


def open_log(runner):
    name = os.path.join(HERE, "%s-%d.jsonl" % (runner, os.getpid()))
    return os.open(name, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)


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
                log.append(open_log("unittest"))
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


class PytestRecorder:
    """A plugin that writes one line for each way in which a test has ended."""

    def __init__(self, config):
        import json

        self.config = config
        # Tests may mock these.
        self.encode = json.JSONEncoder().encode
        self.write = os.write
        self.log = open_log("pytest")
        self.failed_subtests = set()

    def pytest_runtest_logreport(self, report):
        try:
            outcome = self.outcome(report)
            file, _, name = self.config.cwd_relative_nodeid(report.nodeid).partition("::")
            if outcome:
                line = self.encode({"file": file, "name": name or file, "outcome": outcome})
                self.write(self.log, line.encode() + b"\n")
        except Exception:
            pass  # never the reason why a test fails

    def outcome(self, report):
        is_subtest = type(report).__name__.lower() == "subtestreport"
        if report.failed:
            if is_subtest:
                self.failed_subtests.add(report.nodeid)
            elif report.nodeid in self.failed_subtests and isinstance(report.longrepr, str):
                return None  # It only sums up its subtests.
            return "failed" if report.when == "call" and objected(report) else "crashed"
        if is_subtest or report.nodeid in self.failed_subtests:
            return None  # pytest calls a method of unittest passed even if its subtests failed.
        if report.skipped or hasattr(report, "wasxfail"):
            return "skipped"
        return "passed" if report.passed and report.when == "call" else None


def objected(report):
    """Says whether a test of pytest failed in an assertion, and not with another error."""
    crash = getattr(report.longrepr, "reprcrash", None)
    if crash is None:  # a doctest, or a plugin's own kind of test
        return "UNEXPECTED EXCEPTION" not in str(report.longrepr)
    kind = crash.message.partition(":")[0]
    return kind.startswith(("assert", "Failed")) or "Assert" in kind


def add_recorder(terminal):
    configure = terminal.pytest_configure

    def pytest_configure(config):
        configure(config)
        # A worker of xdist reports to its parent, and a run inside a test is no part of the suite.
        if hasattr(config, "workerinput") or "PYTEST_CURRENT_TEST" in os.environ:
            return
        try:
            config.pluginmanager.register(PytestRecorder(config), "swarm")
        except OSError:
            pass  # The summary that pytest prints is read instead.

    terminal.pytest_configure = pytest_configure


PATCHES = {"unittest.runner": lambda runner: watch(runner.TextTestResult), "_pytest.terminal": add_recorder}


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
