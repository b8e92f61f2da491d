"""The proof test that a set of conditions describes."""

from analysis import PowerLaw, ProofTest
from tester.errors import BadInput
from tester.messages import inputs
from tester.study.strength.conditions import Conditions


def missing_proof_inputs(conditions: Conditions) -> list[str]:
    """The names of the inputs that the proof-tested model needs, and that are unknown."""
    needed = {
        "proof-stress": conditions.proof_stress_mpa,
        "proof-time": conditions.proof_time_s,
        "test-rate": conditions.test_rate_mpa_s,
    }
    return [flag for flag, value in needed.items() if value is None]


def proof_test_of(conditions: Conditions, law: PowerLaw) -> ProofTest:
    """Builds the proof test. It is an error if its stress, its time or the test rate is unknown."""
    stress_mpa, time_s, rate = (
        conditions.proof_stress_mpa,
        conditions.proof_time_s,
        conditions.test_rate_mpa_s,
    )
    if stress_mpa is None or time_s is None or rate is None:
        raise BadInput(
            "The proof-tested model needs ",
            inputs(*missing_proof_inputs(conditions)),
            ": the results do not record one value for all tests.",
        )
    unloading_s = conditions.proof_unloading_s or 0.0
    # The effective time includes the unloading's share, whatever was recorded.
    return ProofTest(stress_mpa, max(time_s, unloading_s / law.n), law, rate, unloading_s)
