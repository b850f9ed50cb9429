"""Commands that start from a result."""

import stress
from stress.cli.options import Confidence, Format, ResultFile, TableFormat, open_result
from stress.cli.verdicts import print_verdicts


def exceedance(result: ResultFile, confidence: Confidence = 0.95, table_format: TableFormat = Format.table) -> None:
    """Print how often each reach breaks each standard, and the verdict."""
    with open_result(result) as opened:
        print_verdicts(stress.exceedance(opened, confidence=confidence), table_format)
