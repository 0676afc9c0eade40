"""What bounds the medium around the wires."""

from dataclasses import astuple, dataclass
from enum import Enum

NOT_AIR = "a conducting, lossy or magnetic medium over earth is not modelled"


@dataclass(frozen=True)
class _Traits:
    noun: str
    place: str  # of the wires
    mirrors: bool = False  # each wire has an image at (x, −y), with the opposite current
    encloses: bool = False  # nothing radiates, and only g² matters
    is_penetrable: bool = False  # the field goes on in a lossy half-space, which has waves of its own


class Boundary(Enum):
    """Code asks what one does, and never which one it is."""

    OPEN = _Traits("open", "")
    PLANE = _Traits("ground plane", "over a ground plane", mirrors=True)  # perfectly conducting, at y = 0
    SHIELD = _Traits("shield", "in a shield", encloses=True)  # a round wall around the origin
    EARTH = _Traits("earth", "over earth", mirrors=True, is_penetrable=True)  # below y = 0

    def __init__(self, traits: _Traits) -> None:
        self.noun, self.place, self.mirrors, self.encloses, self.is_penetrable = astuple(traits)
        # It is then the reference of the voltages, and there is no surface wave.
        self.returns_current: bool = self.mirrors or self.encloses


def boundary_of(ground: bool, shield: bool = False, earth: bool = False) -> Boundary:
    if shield and (ground or earth):
        other = "earth" if earth else "a ground plane"
        raise ValueError(f"no field leaves a shield, so it cannot go with {other}: leave one out")
    if ground and earth:
        raise ValueError("the earth takes the place of the perfect plane: leave `ground` out")
    given = {Boundary.SHIELD: shield, Boundary.EARTH: earth, Boundary.PLANE: ground, Boundary.OPEN: True}
    return next(boundary for boundary, is_given in given.items() if is_given)
