"""`auto`: our best method for the photo. It has the common parameters only, so it can change."""

from denoise_gui._planes import Floats
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.declaration import Common, Method
from denoise_gui.noise.model import NoiseModel


def _run(planes: Floats, _: Common, noise: NoiseModel) -> Floats:
    return bm3d.METHOD.run(planes, bm3d.Parameters(), noise)


METHOD = Method(
    name="auto",
    label="Automatic",
    summary="The best method for this photo.",
    parameters=Common,
    run=_run,
    margin=lambda _, noise: bm3d.METHOD.margin(bm3d.Parameters(), noise),
    alignment=bm3d.METHOD.alignment,
)
