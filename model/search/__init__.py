"""Search: the cells that a sensor tests, the plots that it makes, and their accuracy."""
