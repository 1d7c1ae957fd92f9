"""A cube beside the published tables of I. Sigalas, MSc thesis, University of Athens, 2013."""
