"""The models by kind. Scenarios, flags and results all find them here."""

from dataclasses import asdict
from typing import Any, TypeVar

from meshrange import checks
from meshrange.errors import InputError
from meshrange.models.lattice.model import SteppingStone
from meshrange.models.particles import Particles
from meshrange.models.protocol import Model

AnyModel = TypeVar("AnyModel", bound=Model)

MODELS: dict[str, type[Model]] = {}
_UNUSED = ("resolution", None)


def register(model: type[AnyModel]) -> type[AnyModel]:
    """Make a model known to scenarios, flags and results, under its `kind`."""
    MODELS[model.kind] = model
    return model


register(SteppingStone)
register(Particles)


def require_model(model: Model) -> Model:
    """The argument itself, or a helpful error if it is no known model."""
    if not isinstance(model, tuple(MODELS.values())):
        names = " or ".join(f"{known.__name__}(...)" for known in MODELS.values())
        raise InputError(f"model must be {names}, not {model!r:.80}.")
    return model


def model_to_record(model: Model) -> dict[str, Any]:
    """The model as plain JSON values."""
    # A setting that a model does not use is left out, so that earlier releases still know the record.
    return {"kind": model.kind} | {key: value for key, value in asdict(model).items() if (key, value) != _UNUSED}


def model_from_record(record: dict[str, Any]) -> Model:
    """The reverse of `model_to_record`."""
    make = MODELS[checks.one_of("The model", record["kind"], MODELS)]
    return make(**{key: value for key, value in record.items() if key != "kind"})


def choose_model(record: dict[str, Any] | None, kind: str | None, length: float | None, **changes: object) -> Model:
    """A scenario's model, changed by flags. Another kind of model keeps its length scale."""
    kind = kind and checks.spelled("--model", kind, MODELS)
    record = dict(record or {"kind": SteppingStone.kind})
    scale = record.pop(MODELS[record["kind"]].length_name, None)
    if kind is not None and kind != record["kind"]:
        record = {"kind": kind}
    chosen = MODELS[record["kind"]]
    record[chosen.length_name] = scale if length is None else length
    for name, value in changes.items():
        if value is None:
            continue
        if name not in chosen.__dataclass_fields__:
            others = " or ".join(other.kind for other in MODELS.values() if name in other.__dataclass_fields__)
            raise InputError(f"The model {chosen.kind} has no {name}. Leave out --{name}, or use --model {others}.")
        record[name] = value
    return model_from_record(record)
