"""The modes of an electrically small line: the static matrices, and their first correction."""
