"""Fuzz the formula parser or the campaign file's reader. It needs atheris, and is not run in CI.

    python scripts/fuzz.py formulas -max_total_time=180
    python scripts/fuzz.py files -max_total_time=180

An input must give a ValueError or a result, and take less than a second.
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["fastehvi_rs"]):
    import numpy as np
    from fastehvi_rs._campaign.formulas import RuleBook, Vocabulary, with_defined
    from fastehvi_rs._lab.campaign_file import campaign_file_content, read_campaign_file
    from fastehvi_rs._spec import OPTIONS, CampaignSpec

VALUES = np.random.default_rng(0).integers(0, 3, (8, 6)).astype(float)
LEVELS = {"metal": ["Pd", "Ni", "1.0"], "second": ["Ni", "a b"]}
VOCABULARY = Vocabulary(["A", "E", "T (°C)", "x y", *LEVELS], LEVELS, sample=lambda: VALUES)
FORMULA_WORDS = [
    *(
        "A",
        "E",
        "T (°C)",
        "x y",
        "metal",
        "second",
        "Pd",
        "Ni",
        "y",
        " x ",
        " and ",
        " or ",
        "not ",
    ),
    *("<", "<=", "=", "!=", ">", "+", "-", "–", "*", "/", "**", "²", "%", "(", ")", ",", " ", "'"),
    *("0", "1", "2.5", "1e300", "..", " to ", "log(", "min(", "count(", "log10("),
]
FILE_WORDS = [
    *(f"\n{key} = " for key in [*OPTIONS, "format"]),
    *(f"\n[{key}]\n" for key in ("vary", "target", "limits", "constraint", "desirability")),
    *('"', '"a"', '"a=1..2"', '"1..2:log"', '"1:0,2:1"', '"a,b=1"', '"5%"', "a = ", "a.b = "),
    *("[", "]", "{", "}", ",", "1", "-2.5", "inf", "true", "2026-01-01", "\\", "=", "[]", '""'),
]
FILE = Path(tempfile.mkdtemp(), "c.toml")


def text_of(data: bytes, words: list[str]) -> str:
    """Let most bytes stand for whole words, so that the fuzzer gets past the first check."""
    return "".join(words[byte % len(words)] if byte > 40 else chr(byte + 32) for byte in data)


def formulas(data: bytes) -> None:
    text = text_of(data, FORMULA_WORDS)
    for option in ({"constraints": text}, {"forbid": text}, {"formula": {"c": text}}):
        with suppress(ValueError):
            spec = CampaignSpec.from_keywords(**option)
            book = RuleBook(spec, with_defined(VOCABULARY, spec.formula), [], {})
            for rule in book.rules.others:
                rule.condition.holds(VALUES), rule.condition.margin(VALUES)


def files(data: bytes) -> None:
    FILE.write_text(text_of(data, FILE_WORDS), "utf-8")
    try:
        plan = read_campaign_file(FILE)
    except ValueError:
        return
    FILE.write_bytes(campaign_file_content(plan, FILE.parent))
    assert read_campaign_file(FILE).campaign == plan.campaign


if __name__ == "__main__":
    target = {"formulas": formulas, "files": files}[sys.argv.pop(1)]
    atheris.Setup([*sys.argv, "-timeout=1", "-max_len=2000"], target)
    atheris.Fuzz()
