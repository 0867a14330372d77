"""Getting values from the solver: counted, budgeted and isolated."""
