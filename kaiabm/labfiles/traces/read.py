from ..read import read_traces as read_traces
