"""All that depends on Mesa's version: the roster of agents, stepping and the collector."""
