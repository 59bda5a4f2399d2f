"""From a scenario to the world, and to what the nodes know beforehand."""
