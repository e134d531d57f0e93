"""JUnit XML, which CI services show as a list of passed and failed tests."""

from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree as xml

from tunnelcli.outputs import summary, wording
from tunnelcli.outputs.wording import printable
from tunnelcli.result import Failure, Outcome


def _names(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """CI services merge tests of one name, which can hide a failure. Repeats are numbered in the order of the input."""
    labels = [printable(outcome.case) for outcome in outcomes]
    taken, numbers = set(labels), Counter[str]()
    for label in labels:
        numbers[label] += 1
        while numbers[label] > 1 and f"{label} #{numbers[label]}" in taken:
            numbers[label] += 1
        yield label if numbers[label] == 1 else f"{label} #{numbers[label]}"


def junit(outcomes: Sequence[Outcome]) -> bytes:
    counts = Counter(map(summary.verdict, outcomes))
    totals = {
        "tests": str(len(outcomes)),
        "failures": str(counts["fail"] + counts["inconclusive"]),
        "errors": str(counts["error"]),
    }
    root = xml.Element("testsuites", totals)
    suite = xml.SubElement(root, "testsuite", totals, name="tunnelrel")
    for outcome, name in zip(outcomes, _names(outcomes), strict=True):
        kind = "case" if isinstance(outcome, Failure) else outcome.kind
        case = xml.SubElement(suite, "testcase", classname=f"tunnelrel.{kind}", name=name)
        if isinstance(outcome, Failure):
            xml.SubElement(case, "error", message=printable(" ".join(outcome.error.split())))
            continue
        answer = printable(f"{wording.answer(outcome)}: {outcome.verdict.upper()}")
        if outcome.verdict != "pass":
            xml.SubElement(case, "failure", message=answer, type=outcome.verdict)
        lines = [
            answer,
            *wording.details(outcome),
            *wording.scope(outcome),
            *(f"{notice.code}: {notice.message}" for notice in outcome.warnings),
        ]
        xml.SubElement(case, "system-out").text = "\n".join(map(printable, lines))
    xml.indent(root)
    content: bytes = xml.tostring(root, "utf-8", xml_declaration=True)
    return content + b"\n"
