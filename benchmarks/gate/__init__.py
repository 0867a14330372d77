"""The gate: a fixed spread of studies, which says whether a change has made the method worse."""
