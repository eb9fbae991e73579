"""Aiming, and which shots count."""

from polehop_runtime.mavlink.codec import mav
from tests.runtime.rig import BOTH, Rig


def test_a_camera_that_ignores_one_trigger_gets_the_other():
    rig = Rig()
    shoots = rig.vehicle.shoots
    rig.vehicle.shoots = lambda item: item.id == mav.MAV_CMD_IMAGE_START_CAPTURE and shoots(item)
    assert rig.finishes_clean()


@BOTH
def test_with_a_dead_camera_no_tower_counts_as_done_and_it_comes_home(autopilot):
    rig = Rig(autopilot=autopilot)
    rig.vehicle.shoots = lambda item: False
    rig.finish()
    assert not rig.inspected() and rig.is_on_its_spot() and "Standing down: the camera" in rig.notices()
