"""What the answer to every question can do."""

import html
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from wavis_plugins.metamodel.metamodel import Metamodel
from wavis_plugins.results.report import Part, page
from wavis_plugins.results.sentences import sentence
from wavis_plugins.results.spreadsheet import write_csv
from wavis_plugins.results.values import Facts, Values, as_json_data, record_of
from wavis_plugins.sandbox.opened_files import as_output
from wavis_plugins.sandbox.whole_files import write_whole


class Answer(Values):
    """Printing it gives a summary."""

    @property
    def metamodel(self) -> Metamodel:
        """What the calls have taught of every response. It predicts them, and answers further questions."""
        return record_of(self).metamodel

    def to_dict(self) -> dict[str, Any]:
        """Give the answer as plain data, which is strict JSON.

        Returns
        -------
        dict
            The attributes under their own names, with None for a number that is missing or infinite.
        """
        return as_json_data(self)

    def to_csv(self, path: str | PathLike[str]) -> Path:
        """Write a table with a row for each estimate. The cells of one that is not usable are empty.

        Parameters
        ----------
        path : str or path
            The file to write. It may not be one that the study read.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return write_csv(self._output(path), self._rows())

    def samples(self) -> dict[str, Any]:
        """Give the variables, the components and the responses of every call.

        The calls gather where g is near 0, so they are not a sample of the variables' distribution.

        Returns
        -------
        dict of numpy.ndarray
            A column for each name, as ``pandas.DataFrame`` takes them. A field's has an array for each call.
        """
        return record_of(self).samples.as_columns()

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str = "",
        project: str = "",
        author: str = "",
        checker: str = "",
        period: str | float = "",
        listings: bool = True,
    ) -> Path:
        """Write one self-contained HTML page for a checking engineer, which prints on A4.

        It gives the answer, what was assumed, how far the answer can be trusted and how to repeat it.

        Parameters
        ----------
        path : str or path
            The file to write. It may not be one that the study read.
        title : str, optional
            The heading. By default it names the kind of study.
        project, author, checker : str, optional
            They stand under the heading. With either name, the page has lines for their signatures.
        period : str or float, optional
            The reference period for which the variables are given, as a text or a number of years. It is
            only stated, and changes no figure.
        listings : bool, optional
            Whether the page holds the text of the model: its scripts and decks, or its Python function. If
            not, it has only their names and digests.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        if not isinstance(period, str):
            period = "1 year" if period == 1 else f"{period:g} years"
        heading = {"Project": project, "Author": author, "Checker": checker, "Reference period": period}
        text = page(
            self, self._facts(), self._part(), title, heading, self._sentences(period), listings=listings
        )
        return write_whole(self._output(path), text.encode(errors="backslashreplace"))

    def _sentences(self, period: str) -> list[str]:
        return [sentence(self, period)]

    def _output(self, path: str | PathLike[str]) -> Path:
        record = vars(self).get("_record")
        return as_output(path, record.files_read if record else ())

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'

    def _rows(self) -> Sequence[Sequence[object]]:
        """With their header."""
        raise NotImplementedError

    def _part(self) -> Part:
        raise NotImplementedError

    def _facts(self) -> Facts:
        assert isinstance(self, Facts)
        return self
