"""Finding the free parameters that meet the targets of a design, at each point of a sweep."""
