import pytest

import denoise_gui as dg
from tools.synthetic.lens import pebbles
from tools.synthetic.raw import BAYER, write_dng


@pytest.fixture(scope="session")
def sharp():
    return pebbles(336, 432)


@pytest.fixture
def shoot(tmp_path):
    def photo(light, pattern=BAYER[0], curve=(3e-4, 3e-7), **options):
        write_dng(tmp_path / "a.dng", light, pattern, curve, tagged=bool(curve[0]), **options)
        return dg.read(tmp_path / "a.dng")

    return photo
