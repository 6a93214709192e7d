import pytest

TRUTH = "time,id,x,y,scored\n1.0,a,0.001,2.5,1\n1.0,b,7.0,7.0,0\n1.1,a,0.1,2.5,1\n"
TRACKS = "time,id,x,y\n1.0,1,0.301,2.9\n1.1,2,0.1,2.5\n1.1,3,9,9\n"


@pytest.fixture
def evaluate(hfusion, tmp_path):
    def run(truth, fails=False):
        (tmp_path / "truth.csv").write_bytes(truth if isinstance(truth, bytes) else truth.encode())
        (tmp_path / "tracks.csv").write_text(TRACKS)
        return hfusion("evaluate", tmp_path / "tracks.csv", tmp_path / "truth.csv", fails=fails)

    return run


def test_the_scores_of_a_worked_example(evaluate):
    assert evaluate(TRUTH) == (
        "OSPA 0.5 m, GOSPA 0.5 m (localisation 0.25, missed 0, false 0.25) at a cut-off of 1 m\n"
        "count error 0.5, identity switches 1\n"
    )


@pytest.mark.parametrize(
    "truth",
    [
        TRUTH.encode("utf-8-sig"),
        TRUTH.encode("utf-16"),
        TRUTH.replace("\n", "\r\n"),
        TRUTH.replace("0.001", "1e-3"),
        TRUTH.replace("2.5", '"2.5"'),
        TRUTH.replace(",", ";"),
        "sep=;\n" + TRUTH.replace(",", ";").replace(".", ","),
        TRUTH.replace(",", "\t"),
        TRUTH.replace("time,id,x,y", "Time, ID, X, Y"),
        TRUTH.replace(",1\n", ",TRUE\n") + ",,,,\n",
        TRUTH + "# LOST, FOUND, THEN, GONE\n#1.2,a,5,5,1\n#####\n#####,,,,\n#NOTE\n#time,id,x,y,scored\n",
        "speed," + TRUTH.replace("\n1.", "\n#DIV/0!,1."),
    ],
)
def test_files_as_people_save_them(evaluate, truth):
    assert evaluate(truth) == evaluate(TRUTH)


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        (TRUTH.replace(",x,", ",east,"), "needs a header"),
        (TRUTH.replace("7.0,7.0", "n/a,7.0"), "line 3: x is 'n/a'"),
        (TRUTH.replace("0.1,", "0,1,"), "line 4: it has 6 values"),
        (TRUTH.replace("\n1.", "\n9."), "no track has a time of the truth"),
        ("time,id,x,y\n", "no rows"),
        *(
            (TRUTH.replace("1.1,", f"{error},"), f"line 4: time is '{error}'")
            for error in ("#DIV/0!", "#N/A", "#NAME?", "#WERT!", "#NV", "#####", "Err:502")
        ),
        (TRUTH.replace(",b,", ",#REF!,"), "line 3: id is '#REF!'"),
        ("id,time,x,y\n#N/A,1.0,0,0\n", "line 2: id is '#N/A'"),
    ],
)
def test_a_fault_is_named(evaluate, truth, words):
    assert words in evaluate(truth, fails=True)
