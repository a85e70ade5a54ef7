"""The one reader of users' code: what it reads, its digest, its slips, loading and shipping."""
