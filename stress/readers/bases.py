"""What a file's remarks say that a nutrient is counted as, where its name and unit do not."""

import re
from collections.abc import Iterable

from stress.readers.spelling import IONS, basis_in, plain_text, split_unit

# The ions that a determinand may be counted as, by the words in its name.
_FAMILIES = {
    r"nitra+t|no3|nox|\bton\b|oxidi[sz]ed": ("NO3",),
    r"nitrie?t|no2": ("NO2",),
    r"am+oni|nh[34]": ("NH4", "NH3"),
    r"phos|fosf|po4|\b[sd]rp\b|(?:dissolved|total|tot)[-_ ]p\b": ("PO4", "P2O5"),
}
_COUNTS = [{element, *(ion for ion in IONS if ion.startswith(element))} for element in "NP"]
_AS_AN_ION = re.compile(r"(?i)\bas (?:the |their )?(?:\w+ )?ions?\b")
# Such a remark may speak of a limit, or of what the results once were.
_HEDGED = re.compile(r"(?i)\b(?:not|from|convert\w*|if|were|was|until|before|after|limit|standard|\d[\d.]*)\b")
_DENIAL = re.compile(r"(?i),? \(?(?:and |but )?(?:not|rather than) (?:as )?(?:N|P|nitrogen|phosphorus)\)?(?=[.;]|$)")
_NO_AMOUNT = re.compile(r"(?i)\bmethod \d[\d.]*|(?<=\d) ?\d?[-+](?=[ .,;)]|$)|^\W*\d\W? (?=as |[a-z]{4})")


def without_denial(remark: str) -> str:
    """In "as NO3, not as N", the end only stresses the rest."""
    return _DENIAL.sub("", remark)


def ions_of(name: str) -> list[str]:
    return [ion for words, ions in _FAMILIES.items() if re.search(words, plain_text(name).lower()) for ion in ions]


def are_at_odds(basis: str, other: str) -> bool:
    """Whether they are two ways to count one nutrient."""
    return basis != other and any({basis, other} <= each for each in _COUNTS)


def remarked_basis(ions: Iterable[str], remarks: Iterable[str]) -> tuple[str, str]:
    """The one of `ions` that the remarks plainly state, if any; and the first remark that so much as suggests one."""
    ions, found, names_element = set(ions), {}, False
    mention = re.compile(rf"(?<![A-Za-z])(?<![NP]-)(?:{'|'.join(ions)})(?![-_ ]?[NP]\b)")
    for remark in remarks if ions else ():
        text = _NO_AMOUNT.sub("", without_denial(plain_text(remark)))
        for clause in re.split(r"[;,]|\. | and ", text.strip("# .")):
            in_unit = next(filter(None, (split_unit(word)[1] for word in re.findall(r"[mu]g ?\S*/[lL]", clause))), "")
            basis = in_unit or basis_in(clause.replace("(as ", "( as "))
            is_of_another = bool(ions_of(clause)) and not ions & set(ions_of(clause))
            if basis in ("N", "P"):
                names_element |= not is_of_another
            elif basis in ions or mention.search(clause) or (_AS_AN_ION.search(clause) and not is_of_another):
                found[remark] = basis if basis in ions and not _HEDGED.search(text) else ""
    stated = set(found.values())
    return stated.pop() if len(stated) == 1 and not names_element else "", next(iter(found), "")
