"""Look inside the pages, plots and files that STRESS writes."""

from html.parser import HTMLParser

import netCDF4
from compliance_checker.suite import CheckSuite
from matplotlib.figure import Figure


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.texts, self.ids = [], [], {}, []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src"))]
        self.ids += [value for key, value in attributes if key == "id"]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


def axes():
    return Figure().add_subplot()


def drawn(ax, label):
    return next(each for each in [*ax.lines, *ax.collections] if each.get_label() == label)


def cf_findings(path):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with netCDF4.Dataset(path) as file:
        groups, crashes = suite.run_all(file, ["cf:1.11"], skip_checks=[])["cf:1.11"]
    # The checker reports a pass for a check that crashed.
    assert not crashes
    assert groups
    return {message for group in groups if group.value[0] < group.value[1] for message in group.msgs}
