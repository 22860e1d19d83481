import numpy as np

from denoise_gui._base.recycling import floats, recycling

LARGE = 1 << 19


def test_memory_is_used_again_only_once_no_view_of_it_is_left():
    with recycling():
        first = floats(LARGE)
        address, view = first.ctypes.data, first.reshape(4, -1)[1:, ::2]
        del first
        second = floats(LARGE)
        assert not np.may_share_memory(second, view)
        del view
        assert floats(LARGE - 5).ctypes.data == address
        assert floats(LARGE - 5).base is not None and floats(LARGE - 5).size == LARGE - 5
    assert floats(LARGE).base is None


def test_arrays_in_use_never_overlap(rng):
    held = {}
    with recycling():
        for slot, size in rng.integers((0, LARGE), (5, 4 * LARGE), (200, 2)):
            held.pop(slot, None)
            new = floats(size)
            assert not any(np.may_share_memory(new, other) for other in held.values())
            held[slot] = new
