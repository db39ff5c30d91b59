"""Finding the level at which a device changes its mind."""

from collections.abc import Callable


def bisect(
    switches: Callable[[float], bool], near: float, far: float, resolution: float
) -> tuple[float, float]:
    """The last value that left the device as it was, and the first that switched it.

    Both ends are taken on trust until the search ends against one, and tried then. If the device
    switches even at `near`, or not even at `far`, both values are that end.
    """
    stays, goes = near, far
    while abs(goes - stays) > resolution:
        middle = (stays + goes) / 2
        if switches(middle):
            goes = middle
        else:
            stays = middle
    if stays == near and switches(near):
        return near, near
    if goes == far and not switches(far):
        return far, far
    return stays, goes
