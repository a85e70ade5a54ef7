"""The figures and claims of Byrne 2014."""
