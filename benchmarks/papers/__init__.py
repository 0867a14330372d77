"""The source papers' tables, redone over many seeds."""
