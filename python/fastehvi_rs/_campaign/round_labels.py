"""What the rounds of a campaign are called."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RoundLabels:
    """Names the rounds, which `Observations.rounds` counts from 0.

    Attributes:
        given: For the first rounds, the number of each one's sheet, or else the title of its table.
            Later rounds are numbered on from the highest number.
    """

    given: tuple[int | str, ...] = ()

    def label(self, place: int) -> int | str:
        if place < len(self.given):
            return self.given[place]
        highest = max((own for own in self.given if isinstance(own, int)), default=0)
        return highest + 1 + int(place) - len(self.given)

    def title(self, place: int) -> str:
        return label if isinstance(label := self.label(place), str) else f"round {label}"
