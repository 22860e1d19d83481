"""Denoising every page of a stack, each by its own noise, and only one at a time in memory."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from denoise_gui._base.threads import Cancelled
from denoise_gui.engine.measuring import Measured
from denoise_gui.engine.render import Render
from denoise_gui.noise.correcting.corrections import Corrections
from denoise_gui.noise.sensor.profiles import Profile
from denoise_gui.photo.model import Photo
from denoise_gui.photo.reading import read_pages
from denoise_gui.photo.scale import Scale
from denoise_gui.settings.chosen import Settings


def denoised_pages(
    source: Path,
    settings: Settings,
    on_progress: Callable[[float], None],
    cancel: threading.Event,
    on_page: Callable[[Render], None] = lambda _: None,
    profile: Profile | None = None,
    scale: Scale | None = None,
    corrections: Corrections = Corrections(),
) -> Iterator[Photo]:
    """The denoised pages of the file `source`. Each is read and denoised when it is asked for.

    `on_progress` gets the share of the stack that is done, on any thread, and `on_page` gets each
    page's finished render. `scale` replaces the scale of the pages that have one. Once `cancel` is
    set, asking for a page raises Cancelled.
    """

    def denoised(photo: Photo) -> Photo:
        photo = corrections.applied_to(photo)
        render = Render(Measured(photo, profile, chosen=settings.local.noise), settings)
        stack = photo.metadata.stack
        page, count = (stack.page, stack.count) if stack else (0, 1)
        on_page(render.run(lambda _: on_progress((page + render.progress) / count), cancel))
        if cancel.is_set():
            raise Cancelled
        result = render.photo
        page_scale = photo.metadata.scale
        if page_scale and scale:
            page_scale = scale
        return result.changed(metadata=replace(result.metadata, scale=page_scale))

    return map(denoised, read_pages(source))
