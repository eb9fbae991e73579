"""What release 0.1.0 stored for one small site: five towers on a slope, a zone and two types of UAV."""

from tests.support import ROOT

SAMPLES = ROOT / "tests" / "formats" / "0.1.0"
RUN = SAMPLES / "run"
FLIGHT = SAMPLES / "flight"
TOWERS = ["T1", "T2", "T3", "T4", "T5"]
