"""Every kind of case. A kind's module is imported only when a case asks for it."""

from dataclasses import dataclass
from importlib import import_module
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tunnelcli.assessments.base import Case


@dataclass(frozen=True)
class Kind:
    name: str
    model_name: str
    question: str

    def model(self) -> "type[Case]":
        module = import_module(f"tunnelcli.assessments.{self.name.replace('-', '_')}")
        model: type[Case] = getattr(module, self.model_name)
        return model

    def starter(self) -> str:
        return files("tunnelcli").joinpath("starters", f"{self.name}.toml").read_text("utf-8")


KINDS = {
    kind.name: kind
    for kind in (
        Kind("durability", "DurabilityCase", "When do the bars rust, the cover crack, the crack pass its limit?"),
        Kind("capacity", "CapacityCase", "When does the corroding section stop carrying its load?"),
        Kind("fatigue", "FatigueCase", "When does the invert crack or crush under trains?"),
        Kind("heat-tunnel", "HeatCase", "How safe is each point of the lining under heat and pipe thrust?"),
        Kind("coastal-design", "CoastalCase", "What cover does a shield tunnel need against chloride under pressure?"),
        Kind("condition", "ConditionCase", "What share of roof slabs is in each condition category, year by year?"),
        Kind("custom", "CustomCase", "β(t) of your own limit states."),
    )
}
