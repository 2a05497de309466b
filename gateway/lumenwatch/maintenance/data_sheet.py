"""The figures that make a type, as a luminaire's and its driver's data sheets word them."""

from typing import Annotated, Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from lumenwatch.profile import Profile


class Question(NamedTuple):
    key: str  # in the profile
    label: str
    hint: str
    required: bool = True

    def objection_to(self, figure: float) -> str:
        """Empty if a profile takes it."""
        section, key = self.key.split(".")
        model: Any = Profile.model_fields[section].annotation
        field = model.model_fields[key]
        constrained: Any = Annotated[field.annotation, field]
        try:
            TypeAdapter(constrained).validate_python(figure)
        except ValidationError as error:
            return error.errors()[0]["msg"].replace("Input", f"{figure:g}")
        return ""


QUESTIONS = (
    Question("driver.power_w", "Rated input power, W", "Also called system power or wattage"),
    Question("driver.power_factor", "Power factor at full load", "Also written λ or PF: 0.95"),
    Question("driver.tc_max_c", "Maximum case temperature, °C", "The driver's tc max"),
    Question("driver.rated_life_h", "The driver's lifetime, h", "Such as 50000; not its MTBF"),
    Question(
        "driver.rated_temp_c",
        "The case temperature for that lifetime, °C",
        "Also called tc life, or Tcase for warranty",
    ),
    Question(
        "driver.tc_at_25c_c",
        "Case temperature in this luminaire at 25 °C ambient, °C",
        "If the maker states it. Without it or a Tc reading, the driver is aged at its maximum",
        required=False,
    ),
    Question(
        "led.rated_flux_pct",
        "Lumen maintenance that the maker claims, %",
        "80 for L80. It is shown as a claim, and never as a test result",
        required=False,
    ),
    Question("led.rated_life_h", "The hours of that claim", "50000 for L80 at 50,000 h", False),
    Question("service.warranty_years", "Warranty, years", "From its installation", required=False),
)
