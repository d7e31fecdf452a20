"""The model of CAISO, and the TOML file that holds it."""

import tomllib
from functools import cache
from importlib import resources
from pathlib import Path

from pydantic import Field, ValidationError

from schemas.base import FieldError, Strict
from schemas.limits import MAX_TOML_BYTES
from streams.errors import InputError
from streams.sources.caiso.behaviour import Behaviour
from streams.sources.caiso.fleet import Fleet
from streams.sources.caiso.forecast_errors import ForecastErrors
from streams.sources.caiso.model_file import toml_text
from streams.sources.notes import Notes
from streams.sources.reading import archive
from streams.sources.reading.table import decoded
from streams.toml_text import parse_toml

_HEADING = """A model of CAISO, written by `flexreplay calibrate`. docs/market/caiso-model.md explains it.
The built-in figures are derived from WECC's Anchor Data Set (as PyPSA-USA publishes it), the US Energy Information \
Administration's forms 860, 860M and 923 and its wholesale market files, and CAISO's list of qualifying capacity and \
its reports of curtailed generators."""


class CaisoModel(Strict):
    """What the fleet is, and how it bids."""

    fleet: Fleet = Field(description="Physical figures.")
    behaviour: Behaviour = Field(default_factory=Behaviour, description="Fitted figures.")
    forecast_errors: ForecastErrors = Field(default_factory=ForecastErrors, description="Assumed figures.")

    def to_toml(self) -> str:
        return toml_text(self, _HEADING)

    @classmethod
    def from_toml(cls, text: str, name: str = "the model") -> "CaisoModel":
        try:
            return cls.model_validate(parse_toml(name, text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{name}: is not TOML: {error}") from None
        except ValidationError as error:
            raise InputError(f"{name}: {_first_fault(error)}") from None


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"] if part != "[key]")
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        return f"{path}.{cause}".lstrip(".")
    return f"{path.lstrip('.')}: {'is missing' if fault['type'] == 'missing' else fault['msg']}"


@cache
def built_in() -> CaisoModel:
    """The model that ships with the package."""
    return CaisoModel.from_toml(resources.files(__package__).joinpath("caiso.toml").read_text("utf-8"), "caiso.toml")


def read_model(path: Path | None) -> CaisoModel:
    """The model in a file, or with no file the built-in one."""
    if path is None:
        return built_in()
    return CaisoModel.from_toml(decoded(path, archive.read_bytes(path, MAX_TOML_BYTES), Notes()), str(path))
