"""The checks of a replay's verdict reach /diagnostics."""

import numpy as np
from support.script import AT_ORIGIN, fleet


def test_a_copy_a_hung_detector_and_millimetres_are_named(lab):
    random, frozen = np.random.default_rng(0), []
    expected = {"sensor copy": "same data", "filter hung": "repeats", "filter tiny": "wrong units"}
    told = {}

    def person():
        return random.normal((4, np.sin(lab.time)), 0.05)

    def step():
        seen = person()
        lab.tick({"a": seen, "copy": seen}, patience=0.1)
        if lab.figure("filter hung", "used") < 20:
            frozen[:] = person()
        lab.scan("hung", frozen, lab.time)
        lab.scan("tiny", 1000 * person(), lab.time)
        for name, reason in expected.items():
            if (finding := lab.finding(name)) and reason in finding.advice:
                told[name] = finding.advice[reason]

    lab.start(fleet(dict.fromkeys(["a", "copy", "hung", "tiny"], AT_ORIGIN)))
    lab.until(lambda: told.keys() == expected.keys(), step)
    assert "same data" in told["sensor copy"] and "repeats" in told["filter hung"] and "units" in told["filter tiny"]
