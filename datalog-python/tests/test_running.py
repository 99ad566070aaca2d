import _thread
import signal
import threading

import datalog_rs
import pytest

ENDLESS = "n(0). n(x + 1) :- n(x). .output n"
PICK = ".decl pick(k: number, v: number) choice-domain k .output pick pick(0, v) :- v = range(0, 20)."


@pytest.fixture
def ctrl_c():
    """A process that a shell starts in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("limit", [{"timeout": 0.05}, {"max_tuples": 1000}, {"max_memory": 100_000}])
def test_a_limit_stops_a_run(limit):
    with pytest.raises(datalog_rs.LimitError):
        datalog_rs.Program(ENDLESS).run(**limit)


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_run(ctrl_c):
    has_started = threading.Event()

    def start():
        has_started.set()
        return 0

    def interrupt():
        has_started.wait()
        _thread.interrupt_main()

    program = datalog_rs.Program(
        ".functor start(): number n(@start()). n(x + 1) :- n(x). .output n", functions={"start": start}
    )
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        program.run(timeout=60, max_memory=2**31)


def test_a_seed_decides_the_model():
    program = datalog_rs.Program(PICK)
    picks = [list(program.run(seed=seed)["pick"]) for seed in range(8)]
    assert picks == [list(program.run(seed=seed)["pick"]) for seed in range(8)]
    assert any(pick != picks[0] for pick in picks)
    assert len(program.models()) == 20


def test_what_a_function_raises_comes_out():
    rules = ".functor share(n: number): number n(0). out(@share(x)) :- n(x). .output out"
    with pytest.raises(ZeroDivisionError):
        datalog_rs.Program(rules, functions={"share": lambda n: 1 // n}).run()


def test_an_unknown_option_is_refused(paths):
    with pytest.raises(TypeError, match="time_out"):
        paths.run(time_out=1)


def test_ctrl_c_stops_a_search_of_many_short_runs(ctrl_c):
    rules = (
        ".decl pick(k: number, v: number) choice-domain k .output pick pick(k, v) :- k = range(0, 9), v = range(0, 9)."
    )
    program = datalog_rs.Program(rules)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        program.models(timeout=60)
