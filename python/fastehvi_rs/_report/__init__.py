"""A campaign as one page, which needs nothing else. It answers five questions in turn."""

from collections.abc import Sequence

from .._campaign import Findings, Notice, Relation
from . import ahead, best, models, spending
from .markup import HEAD, bullets, text
from .profiler import profiler, script_source
from .set_up import set_up


def page(findings: Findings, title: str, notices: Sequence[Notice]) -> str:
    """Return the page's HTML."""
    title = title or "Experimental design"
    listed: dict[str, list[str]] = {"warning": [], "note": []}
    for notice in (notice for notice in notices if not isinstance(notice, Relation)):
        listed[notice.level].append(str(notice))
    warnings, notes = (list(dict.fromkeys(texts)) for texts in listed.values())
    counts = f"{len(findings.snapshot.results):,} experiments, {len(findings.batch):,} suggested."
    parts = [
        HEAD.replace("SCRIPT_SOURCE", script_source()),
        text(title, "title"),
        text(title, "h1"),
        text(counts),
    ]
    if warnings:
        count = "is a warning" if len(warnings) == 1 else f"are {len(warnings)} warnings"
        parts.append(text(f"There {count} to check, in the last section.", style="poor"))
    answers = {
        "What is best so far?": best.so_far(findings),
        "What next, and why?": ahead.suggestions(findings),
        "Is another round worth it?": [*ahead.outlook(findings), *spending.spent(findings)],
        "What does each setting do?": [profiler(findings), *models.effects(findings)],
        "Can I trust it?": [
            bullets("To check first", warnings, "poor"),
            *models.checks(findings),
            *spending.proxies(findings),
            bullets("The set-up", list(set_up(findings.snapshot))),
            bullets("Notes", notes),
        ],
    }
    for question, answer in answers.items():
        parts += [text(question, "h2"), *answer]
    return "".join(parts) + "</html>\n"
