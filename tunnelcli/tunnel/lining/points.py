"""Given points as a series system."""

from collections.abc import Sequence

from tunnelcli.inputs.common import Criterion
from tunnelcli.reliability.model import normal
from tunnelcli.result import Notice
from tunnelcli.tunnel.base import Findings, Supplement


def system_warning(
    findings: Findings, name: str, members: Sequence[str], criterion: Criterion, life: float
) -> Supplement:
    """For points that each meet the criterion, while `name`, the failure of any of them, doesn't."""
    target, system = float(normal.cdf(-criterion.required_beta)), findings.estimates[name]
    if system.life(target).high >= life or any(findings.estimates[m].life(target).high < life for m in members):
        return Supplement()
    beta = float(normal.beta_of(system.at([min(life, system.times[-1])]).pf[0]))
    told = (
        f"No point is below its target, but the chance that any of them fails has β {beta:.2f} ({name}), against "
        f"{criterion.required_beta:.2f}. The verdict is point by point; if your target is for the lining, it is missed."
    )
    return Supplement(warnings=[Notice("system-below-target", told)])
