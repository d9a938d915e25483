"""The scene file's shapes and materials."""

from math import prod
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...simulator import materials
from .values import Length, Model, Number, Size


def _direction(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if not any(vector):
        raise ValueError("a direction cannot be all zeros. Write it like [0, 0, 1].")
    return vector


Direction = Annotated[tuple[Number, Number, Number], AfterValidator(_direction)]
Permeability = Annotated[Number, Field(ge=1, le=1e6)]


class Placed(Model):
    centre: tuple[Length, Length, Length]
    on_client: bool = False
    """It is part of a wireless power client, and so moves and leaves with it. `centre` is for the aligned client."""


class Flat(Placed):
    normal: Direction = (0.0, 0.0, 1.0)
    size: tuple[Size, Size] | None = None
    """Of a rectangle: along the first and the second of the axes x, y and z that lie in its plane."""
    diameter: Size | None = None
    cell: Size | None = None
    """The size of its mesh. A finer one is truer close by, and slower."""

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if (self.size is None) == (self.diameter is None):
            raise ValueError("give either `diameter`, or a rectangle's `size` like [50 mm, 40 mm].")
        if (count := prod(self.outline().counts)) > materials.MOST_CELLS:
            raise ValueError(
                f"its mesh has {count} cells, and {materials.MOST_CELLS} is the most. Give a larger `cell`."
            )
        return self

    def outline(self) -> materials.Outline:
        size = self.size or (self.diameter or 0.0,) * 2
        return materials.Outline(self.centre, self.normal, size, self.size is None, self.cell)


class FerriteSheetEntry(Flat):
    kind: Literal["ferrite"]
    thickness: Size
    permeability: Permeability = 800.0
    """Relative."""

    def material(self) -> materials.Material:
        return materials.FerriteSheet(self.outline(), self.thickness, self.permeability, self.on_client)


class MetalSheet(Flat):
    kind: Literal["metal"]
    earthed: bool | None = None
    """To the E-field. By default a client's metal floats, and all other is earthed."""

    def material(self) -> materials.Material:
        earthed = not self.on_client if self.earthed is None else self.earthed
        return materials.Metal(self.outline(), earthed, self.on_client)


class FerriteRodEntry(Placed):
    kind: Literal["ferrite-rod"]
    direction: Direction
    length: Size
    size: tuple[Size, Size] | None = None
    """Of a rectangular section."""
    diameter: Size | None = None
    """Of a round section, which is simulated as the square of the same area."""
    permeability: Permeability = 800.0
    """Relative."""

    @model_validator(mode="after")
    def _has_one_section(self) -> Self:
        if (self.size is None) == (self.diameter is None):
            raise ValueError("give either `diameter`, or its section's `size` like [8 mm, 3 mm].")
        return self

    def material(self) -> materials.Material:
        section = self.size or ((self.diameter or 0.0) * 0.8862,) * 2
        return materials.FerriteRod(
            self.centre, self.direction, self.length, section, self.permeability, self.on_client
        )


Material = Annotated[FerriteSheetEntry | MetalSheet | FerriteRodEntry, Field(discriminator="kind")]
