"""What bounds the medium around the wires."""

from enum import Enum

NOT_AIR = "a conducting, lossy or magnetic medium over earth is not modelled"
INSULATED_OVER_EARTH = (
    "insulation over earth is not modelled: leave it out, or take a perfect plane with `ground`"
)


class Boundary(Enum):
    OPEN = "open"
    PLANE = "plane"  # perfectly conducting, at y = 0
    SHIELD = "shield"  # a round wall around the origin
    EARTH = "earth"  # lossy, below y = 0

    @property
    def returns_current(self) -> bool:
        """If so it is the reference of the voltages, and there is no surface wave."""
        return self is not Boundary.OPEN

    @property
    def mirrors(self) -> bool:
        """Whether each wire has an image at (x, −y), with the opposite current."""
        return self in (Boundary.PLANE, Boundary.EARTH)

    @property
    def encloses(self) -> bool:
        """If so nothing radiates, and only g² matters."""
        return self is Boundary.SHIELD

    @property
    def noun(self) -> str:
        return "ground plane" if self is Boundary.PLANE else self.value


def boundary_of(ground: bool, shield: bool = False, earth: bool = False) -> Boundary:
    if shield and (ground or earth):
        other = "earth" if earth else "a ground plane"
        raise ValueError(f"no field leaves a shield, so it cannot go with {other}: leave one out")
    if ground and earth:
        raise ValueError("the earth takes the place of the perfect plane: leave `ground` out")
    return (
        Boundary.SHIELD
        if shield
        else Boundary.EARTH
        if earth
        else Boundary.PLANE
        if ground
        else Boundary.OPEN
    )
