"""The paper's thin wires: their impedances, fields and limits, and the root finders of eqs. 43 and 54."""
