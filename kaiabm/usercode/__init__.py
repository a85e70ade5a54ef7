"""Static analysis of users' classes and functions. What it cannot analyse is reported, and never guessed.

bytecode, references    which names a function uses, and their values
parts, origins          what one value is made of, and whether it is the user's or a library's
survey                  every value that a class depends on
fingerprint             a digest of those, by way of source, flow and first_digest
purity                  whether a law can be replaced by a table, by way of trusted and watch
serialise, deserialise  copies of a class for workers
lint                    warnings of likely mistakes
loading                 FILE.py:NAME
"""
