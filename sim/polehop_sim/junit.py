"""Replays as JUnit XML, which CI servers show as test results."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Case(NamedTuple):
    name: str
    seconds: float
    summary: str
    failures: Sequence[str]


def junit_xml(suite: str, cases: Sequence[Case]) -> bytes:
    def add(
        parent: ElementTree.Element, tag: str, text: str = "", **attributes: object
    ) -> ElementTree.Element:
        clean = {key: _NOT_XML.sub("?", str(value)) for key, value in attributes.items()}
        element = ElementTree.SubElement(parent, tag, clean)
        element.text = _NOT_XML.sub("?", text)
        return element

    root = ElementTree.Element("testsuites")
    failures, seconds = sum(bool(case.failures) for case in cases), sum(case.seconds for case in cases)
    group = add(
        root, "testsuite", name=suite, tests=len(cases), failures=failures, errors=0, time=f"{seconds:.3f}"
    )
    for case in cases:
        element = add(group, "testcase", classname=suite, name=case.name, time=f"{case.seconds:.3f}")
        if case.failures:
            add(element, "failure", "\n".join(case.failures), message=case.failures[0])
        add(element, "system-out", case.summary)
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return xml + b"\n"
