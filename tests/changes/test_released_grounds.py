from sis_changes.review.grounds import STRUCTURE, _of_function
from sis_changes.situation import Function
from sis_register.selectors import Device, Stage


def test_a_structure_has_the_hash_that_version_0_1_0_stored_for_it():
    """Otherwise an upgrade would make every submitted proposal look as if its evidence had changed."""
    first = Device(7, "PT-1 'ø'", 3, "PT", 5e-7, 12, 6, True, 0.9, 3, 0.6, 1e-6, 8)
    second = first._replace(tag="PT-2", partial_months=None, partial_coverage=0.0)
    stage = Stage("sensors", "1oo2", 0.1, 0.05, "beta", True, ((first,), (second,)))
    grounds = _of_function(Function(1, "trip", 0.01, False, None, [stage], {}, {}))
    assert grounds[STRUCTURE] == "4b5c0eb17a74b1800b98a22f045d86ef0d5473c899dfe00abfb374254425a5b7"
