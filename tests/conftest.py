import os
import re

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

PAGE, HEADER = "docs/verification.md", "| Case | Quantity | Source | Expected | greda | Tolerance |"


def pytest_addoption(parser):
    parser.addoption("--write-verification", action="store_true", help=f"renew the table that ends {PAGE}")


def pytest_sessionfinish(session, exitstatus):
    if not session.config.getoption("--write-verification"):
        return
    from models import VERIFIED

    if exitstatus or not VERIFIED:
        pytest.exit("The table is written only when all tests pass in one process, without -n.", 1)
    rows = {}
    for case, what, *rest in VERIFIED:
        rows.setdefault((case, what), rest)

    def in_order(item):
        return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", item[0][0])]

    lines = [
        f"| {case} | {what.replace('|', '&#124;')} | {source} | {due:.7g} | {ours:.7g} | {tolerance:.2g} |"
        for (case, what), (source, due, ours, tolerance) in sorted(rows.items(), key=in_order)
    ]
    page = session.config.rootpath / PAGE
    text = page.read_text("utf-8").partition(HEADER)[0]
    page.write_text("\n".join([text + HEADER, "|---" * 6 + "|", *lines, ""]), "utf-8")
