"""Runs' checks as JUnit XML, for a CI server."""

from collections.abc import Iterable
from xml.etree import ElementTree

from estikit.hil.result import HilResult
from estikit.io.text import PathArg
from estikit.io.write import write_text


def write_junit(path: PathArg, results: Iterable[HilResult]) -> None:
    """A suite for each run, and a case for each of its checks."""
    root = ElementTree.Element("testsuites")
    for result in results:
        name, failures = (
            f"estikit.hil.{result.system}",
            sum(not check.passed for check in result.checks),
        )
        counts = {
            "tests": str(len(result.checks)),
            "failures": str(failures),
            "time": f"{result.duration_s:.3f}",
        }
        suite = ElementTree.SubElement(root, "testsuite", counts, name=name)
        for check in result.checks:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=check.name)
            if not check.passed:
                ElementTree.SubElement(case, "failure", message=check.detail)
            ElementTree.SubElement(case, "system-out").text = check.detail
    write_text(path, ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n")
