from contextlib import closing

import pytest

from tests.tester.record.store.histories import Lab


def play(folder, seeds, plant=None, **options):
    with closing(Lab(folder, plant)) as lab:
        for seed in seeds:
            lab.play(seed, **options)
    return lab.counts


@pytest.mark.slow
def test_a_hundred_random_histories(tmp_path):
    counts = play(tmp_path, range(100))
    played = ["with_forks", "settled", "kills", "restores", "corrections", "calibrations", "undone later"]
    played += ["undone at once", "grown files", "edited files", "look-alike files"]
    assert min(counts[name] for name in played) > 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(2295, id="a fork whose later twins were moved to another reel"),
        pytest.param(2776, id="a reel that was begun twice, and goes on after the other's numbers"),
        pytest.param(3694, id="a third branch beside two that were settled as different fiber"),
        pytest.param(5167, id="a test that was moved onto a reel and on to another"),
    ],
)
def test_a_rare_history(tmp_path, seed):
    assert play(tmp_path, [seed], sidelines=False)["histories"] == 1


@pytest.mark.slow
def test_rare_histories_of_files(tmp_path):
    """A file grows after its tests were moved; one is replaced after a restore lost its newest rows."""
    assert play(tmp_path, [201, 475, 5020, 5310])["histories"] == 4


@pytest.mark.slow
def test_random_histories_with_the_plant_on_a_server(tmp_path, postgres):
    assert play(tmp_path, range(200, 210), postgres)["with_forks"]
