from decomp.monitoring.checkpoints.codec import encoded, restore


class Earlier:
    KEPT = ("_rows",)
    _rows = 7


class Later:
    KEPT = ("_silent", "_rows")
    _silent, _rows = ["level"], 0


def test_an_attribute_that_a_checkpoint_lacks_keeps_its_fresh_value():
    restore(later := Later(), encoded(Earlier()))
    assert (later._silent, later._rows) == (["level"], 7)
