"""The deterministic models and the SBML network."""
