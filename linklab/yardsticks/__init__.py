"""Central solvers. They see the whole graph, and serve only to measure the distributed protocols."""
