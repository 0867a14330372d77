"""Problems like real nonlinear analyses: rough responses, hidden modes and many variables."""
