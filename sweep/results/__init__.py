"""From a results file to answers: the lazy dataset, tracking, selections and units."""
