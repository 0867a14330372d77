"""Redo the tables of the source papers, and write them into docs/papers.md."""

from benchmarks.pages import publish
from benchmarks.papers import chen, ma, wang_dai
from benchmarks.repeats import command_line

PAPERS = {"wang-dai": wang_dai.tables, "chen": chen.tables, "ma": ma.tables}

if __name__ == "__main__":
    arguments = command_line(__doc__, list(PAPERS))
    for paper in arguments.parts:
        for name, table in PAPERS[paper](arguments.seeds):
            publish("papers.md", name, table, write=arguments.keep)
