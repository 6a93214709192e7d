import pytest

from hfusion_ros.evaluation.paper.experiment import METHODS


@pytest.mark.parametrize(
    "scene",
    [
        ["paper-case1"],
        ["warehouse", "--robots", "2", "--people", "3", "--duration", "3"],
        ["lobby", "--duration", "2"],
    ],
)
def test_a_seed_fixes_a_scene(hfusion, tmp_path, scene):
    def tracks(seed):
        hfusion("simulate", *scene, "--seed", seed, "--out", tmp_path, "--force")
        hfusion(
            "replay", tmp_path / "bag", "--config", tmp_path / "fleet.yaml", "--out", tmp_path, "--force", "--no-report"
        )
        return (tmp_path / "tracks.csv").read_text()

    assert tracks(1) == tracks(1) != tracks(2)


def test_the_benchmark_divides_by_the_central_tracker(hfusion, warehouse, tmp_path):
    for name in ("bag", "fleet.yaml", "truth.csv"):
        (tmp_path / name).symlink_to(warehouse / name)
    plain = hfusion("benchmark", tmp_path, "--method", "evidence").splitlines()[-1].split()[3]
    (tmp_path / "reference.yaml").write_text("central: {gospa: 0.5, switches: 1}")
    ratio = hfusion("benchmark", tmp_path, "--method", "evidence").splitlines()[-1].split()[3]
    assert float(ratio) == pytest.approx(2 * float(plain), abs=1e-3)


def test_paper_writes_its_figures_and_a_row_for_each_method(hfusion, tmp_path):
    printed = hfusion("paper", "--runs", "2", "--out", tmp_path)
    assert all(f"| {name} " in printed for name in METHODS)
    assert len(list(tmp_path.glob("*.png"))) == 5
