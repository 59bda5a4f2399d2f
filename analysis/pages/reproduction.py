"""The page for the folder of `reproduce`."""

from ..paper.figures import paper_figure
from ..paper.published import FIGURES, beside_ours
from ..paper.reproduce import Reproduction
from . import markup
from .panels import Panels

_SUBTITLE = (
    "Jeong, Khalili, Simeone, Haimovich and Kang: “Multistatic Cloud Radar Systems: Joint Sensing "
    "and Communication Design”, arXiv 1501.05371. Lines are exact for their designs, and stars "
    "are the values that the paper's text states. CF is compress-and-forward, AF is "
    "amplify-and-forward, and B is the Bhattacharyya distance."
)


def reproduction_page(found: Reproduction, panels: Panels) -> tuple[str, str]:
    """The page, and its verdict."""
    stated = [_row(*each) for each in beside_ours(found.tables).itertuples(index=False)]
    sentences = [
        f"The {what} is {ours}, against the paper's {theirs}." for _, what, theirs, ours in stated
    ]
    verdict = " ".join(sentences) or "The paper states no value for the figures that are here."
    answer = [markup.tag("p", verdict, "verdict"), *markup.warnings(reproduction_warnings(found))]
    about = "Pd is at a Pfa of 0.01 and 5 nats a pulse. The paper says “about 30%” of the loss, "
    about += "“in the high SNR regime”."
    table = markup.table(["Figure", "Quantity", "Published", "Here"], stated)
    sections = [markup.section("Published values", about, table)] * bool(stated)
    sections += [
        panels.figure(f"Fig. {FIGURES[name].number}", f"From {name}.csv.", paper_figure(name, rows))
        for name, rows in found.tables.items()
    ]
    subtitle = f"{_SUBTITLE} Folder {found.path.name}."
    return markup.document("The paper's results", answer, subtitle, [], sections), verdict


def reproduction_warnings(found: Reproduction) -> list[str]:
    missing = [f"Fig. {each.number}" for name, each in FIGURES.items() if name not in found.tables]
    cut_off = f"the folder lacks {', '.join(missing)}: reproduce is still going, or was cut off"
    warnings = [cut_off] * bool(missing)
    if "cf_roc" in found.tables and "pd_simulated" not in found.tables["cf_roc"]:
        warnings.append(
            "these designs are from the published algorithms (--solver paper), which stop short "
            "of the optimum by more than the policies differ: don't judge the policies by them"
        )
    return warnings


def _row(figure: int, what: str, published: float, ours: float) -> list[str]:
    is_share = what.startswith("share")
    values = (f"{published:.0%}", f"{ours:.2%}") if is_share else (f"{published}", f"{ours:.4f}")
    return [f"Fig. {figure}", what, *values]
