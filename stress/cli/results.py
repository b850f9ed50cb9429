"""Commands that start from a result."""

from stress.cli.options import Confidence, Format, ResultFile, TableFormat, open_result
from stress.cli.verdicts import print_verdicts
from stress.errors import warn


def exceedance(result: ResultFile, confidence: Confidence = 0.95, table_format: TableFormat = Format.table) -> None:
    """Print how often each reach or station breaks each standard, and the verdict."""
    from stress.analysis.compliance import judge_result
    from stress.results.ending import cut_short

    with open_result(result) as opened:
        print_verdicts(judge_result(opened, confidence), table_format)
        warn(cut_short(opened))
