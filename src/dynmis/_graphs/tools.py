"""The tables and matrices of other tools, known by their headers or their names."""

from collections.abc import Sequence
from typing import NamedTuple

from .._support.names import word


class Tool(NamedTuple):
    name: str
    measure: str  # its column; "value" in a file without a header
    scale: int | None = None  # the measure over the kinship coefficient, where `degree` applies
    pair: tuple[str, ...] = ()  # if the usual names of a pair do not find it
    marks: tuple[str, ...] = ()  # further columns that the header must have
    needs_cutoff: bool = True  # it lists pairs that do not conflict too
    all_related: bool = False  # every pair in it passes any degree
    ending: str = ""  # of the name of a file without a header, whose ids are in another
    ids: str = ""  # what takes the place of `ending` in the name of that file
    is_matrix: bool = True


TOOLS = [  # the first that fits is taken
    Tool("KING or PLINK 2", "Kinship", 1),
    Tool("PLINK 1", "PI_HAT", 2),
    Tool("KING, on X", "KinshipX"),  # what a degree means there depends on the sexes
    Tool("KING, on X", "PropIBD", marks=("Sex1", "Sex2")),
    Tool("KING", "PropIBD", 2),
    Tool("KING's duplicates", "HetConc", marks=("Concord",), needs_cutoff=False, all_related=True),
    Tool("somalier", "relatedness", 2, ("sample_a", "sample_b"), marks=("ibs0",)),
    Tool("peddy", "rel", 2, ("sample_a", "sample_b")),
    Tool("vcftools", "RELATEDNESS_PHI", 1, ("INDV1", "INDV2")),
    Tool("vcftools", "RELATEDNESS_AJK", 2, ("INDV1", "INDV2")),
    Tool("NgsRelate", "theta", 1, ("ida", "idb"), marks=("nSites",)),
    Tool("NgsRelate", "theta", 1, ("a", "b"), marks=("nSites",)),
    *(Tool("PLINK 1 LD", measure, None, ("SNP_A", "SNP_B"), needs_cutoff=False) for measure in ("R2", "R")),
    *(
        Tool("PLINK 2 LD", measure, None, ("ID_A", "ID_B"), needs_cutoff=False)
        for measure in ("UNPHASED_R2", "PHASED_R2", "UNPHASED_R", "PHASED_R")
    ),
    Tool("GCTA", "value", 2, ending=".grm.sp", ids=".grm.id", is_matrix=False),
    Tool("PLINK 2", "value", 1, ending=".king", ids=".king.id"),
    Tool("PLINK", "value", 2, ending=".rel", ids=".rel.id"),
    *(Tool("PLINK", "value", ending=end, ids=f"{end}.id") for end in (".mibs", ".mdist", ".dist")),
    *(Tool("PLINK 2", "value", ending=end, ids=f"{end}.vars") for end in (".vcor1", ".vcor2")),
]
KINSHIP_SCALES = {tool.measure.casefold(): tool.scale for tool in TOOLS if tool.scale and not tool.ending}
SPACED_SUFFIXES = (".kin", ".kin0", ".seg", ".con", ".genome", ".ld", ".sp", ".fam", ".bim")


def tool_of_header(names: Sequence[str]) -> Tool | None:
    words = set(map(word, names))
    for tool in TOOLS:
        if not tool.ending and words.issuperset(map(word, (tool.measure, *tool.pair, *tool.marks))):
            return tool
    return None


def tool_of_name(name: str) -> Tool | None:
    return next((tool for tool in TOOLS if tool.ending and name.endswith(tool.ending)), None)


def ids_file_of(name: str) -> str:
    """Return the name of the file that would have the ids of a matrix with this name."""
    tool = tool_of_name(name)
    return name.removesuffix(tool.ending) + tool.ids if tool else f"{name}.id"


def is_between_families(names: Sequence[str]) -> bool:
    """Return whether this is the header of KING's .kin0, which lacks the pairs within a family."""
    return {"fid1", "id1", "kinship"} <= set(map(word, names))


def is_biobank(names: Sequence[str]) -> bool:
    words = set(map(word, names))
    return {"id1", "id2", "kinship"} <= words and not {"fid", "fid1"} & words
