"""A case with a line, from its readings to the curves of its worst stretches."""

from dataclasses import replace
from functools import partial

import numpy as np

from tunnelcli.analysis.found import Found
from tunnelcli.analysis.line import tables
from tunnelcli.analysis.line.stretches import governing_answers, known, stretches_of, with_full_lives
from tunnelcli.analysis.line.survey import fit_of, surveyed
from tunnelcli.analysis.loading import LoadedCase
from tunnelcli.analysis.plan.planning import plan_report
from tunnelcli.analysis.solving import Solver
from tunnelcli.analysis.trials import Trials
from tunnelcli.analysis.updating import sample_of
from tunnelcli.reliability.model.problem import Settings
from tunnelcli.tunnel.base import Findings, Supplement


def along_the_line(case: LoadedCase, settings: Settings, plans: bool) -> Found:
    survey = surveyed(case, settings)
    with np.errstate(all="ignore"):
        stretches = stretches_of(survey)
        answers, priors = governing_answers(stretches)
        stretches = with_full_lives(stretches, answers)
        learnings = tables.line_report(stretches) + fit_of(survey)

    def searches(in_doubt: bool) -> Supplement:
        with np.errstate(all="ignore"):
            return plan_report(stretches, in_doubt) if plans else Supplement()

    # What the kind adds, such as its tables of forces, is that of the governing stretch.
    worst, parts = stretches.worst, survey.layout.parts
    part: LoadedCase = parts[survey.layout.part_of[worst.stretch]]
    learnt = known(survey, worst.check, worst.stretch, worst.zone) if survey.seen else None

    def supplement(findings: Findings) -> Supplement:
        sample = partial(sample_of, part, learnt, settings)
        return part.assessment.supplement(replace(findings, sample=sample))

    whole = replace(
        case.assessment,
        checks=[found.check for found in answers.values()],
        omissions=[*dict.fromkeys(own for other in parts for own in other.assessment.omissions)],
        formulas=[*dict.fromkeys(own for other in (case, *parts) for own in other.assessment.formulas)],
        supplement=supplement,
    )
    return Found(
        *(replace(case, assessment=whole), answers, priors, learnt, Solver(Trials(settings, None)), None, learnings),
        service=lambda judgement: tables.service(stretches, judgement.life.value),
        searches=searches,
    )
