"""All that depends on Mesa's version: the registry of agents, stepping and the DataCollector."""
