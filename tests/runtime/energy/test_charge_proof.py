import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.decision.build_tables import build_tables, model_of
from polehop_runtime.energy.charge_proof import ChargeProof
from polehop_runtime.energy.pack import WORST_LIFT, PackCurves
from polehop_runtime.formats.fleet import UavType
from tests.support import geographic_site

CHARGE_TIME = 2000


def pack_of(**ratings):
    site = geographic_site([(500, 0)], fleet=[UavType(count=1, charge_time=CHARGE_TIME, **ratings)])
    return PackCurves(site.rated(0), build_tables(site).chargers, model_of(site, 0))


def stay(shown, seconds=3000):
    """What is proven of a stay that begins at 30%, if the voltage shows this share at each time."""
    pack = pack_of()
    proof = ChargeProof(pack, 0, 0.3, 0.3, False)
    for now in range(2, seconds + 1, 2):
        proof.see(now, pack.volts(shown(now)), math.nan)
    return proof


@pytest.mark.parametrize(
    ("shown", "seconds", "share"),
    [
        pytest.param(lambda s: 0.3 + s / 2000, 1000, 0.8, id="a steady charge"),
        pytest.param(lambda s: 0.5 + s / 2000, 600, 0.6, id="under a lifted voltage"),
        pytest.param(lambda s: min(0.5 + s / 2000, 1), 1300, 0.95, id="at a constant voltage"),
        pytest.param(lambda s: 0.3 + s / 1200, 600, 0.6, id="faster than rated"),
        pytest.param(lambda s: min(0.5 + s / 4000, 1), 2400, 0.9, id="at half the pace, lifted"),
        pytest.param(lambda s: 0.3 if s < 900 else s / 2000, 1500, 0.6, id="after a wait for a bay"),
        pytest.param(lambda s: min(0.3 + s / 2000, 0.93), 3000, 0.93, id="a sensor that reads low"),
        pytest.param(lambda s: min(0.3 + s / 2000, 0.6), 3000, 0.6, id="a charger that fails midway"),
        pytest.param(lambda s: 0.3, 3000, 0.3, id="no charge"),
        pytest.param(lambda s: 0.5, 3000, 0.3, id="a lift and no charge"),
        pytest.param(lambda s: 1.0, 3000, 0.3, id="the charger's own voltage"),
    ],
)
def test_a_stay_proves_what_both_the_time_and_the_voltage_allow(shown, seconds, share):
    assert stay(shown, seconds).share == pytest.approx(share, abs=0.01)


def test_only_a_full_voltage_that_nothing_explains_is_doubtful():
    assert stay(lambda s: 1.0).doubtful and not stay(lambda s: min(0.5 + s / 2000, 1), 1200).doubtful


def test_a_voltage_that_dips_and_recovers_is_no_charge():
    assert not stay(lambda s: 0.2 if 100 < s < 200 else 0.3).has_risen


def test_a_pack_that_was_out_is_another_however_like_the_last_it_reads():
    proof, pack = stay(lambda s: 0.3, 60), pack_of()
    assert not proof.is_other_pack(62, pack.volts(0.33), math.nan)
    proof.see(62, 0.4, math.nan)
    assert proof.is_other_pack(64, pack.volts(0.33), math.nan)


@given(
    st.sampled_from(["linear", "lipo", "li-ion"]),
    st.sampled_from(["linear", "cc-cv"]),
    st.floats(0.2, 0.6),
    st.floats(0, 0.95 * WORST_LIFT),
    st.integers(0, 600),
    st.integers(0, 99).map(random.Random),
)
def test_no_lift_or_queue_or_noise_proves_more_than_is_there(chemistry, curve, true, lift, queue_s, chance):
    pack = pack_of(chemistry=chemistry, charge_curve=curve)
    proof = ChargeProof(pack, 0, true, true, False)
    for now in range(10, 3600, 10):
        lift_v = 0.0
        if now > queue_s:
            true, lift_v = pack.after(true, 10), 25.2 * lift / pack.taper(true)
        proof.see(now, min(pack.volts(true) + lift_v, pack.volts(1)) + chance.uniform(-0.01, 0.01), math.nan)
        assert proof.share <= true + 0.02
    assert proof.share > 0.98
