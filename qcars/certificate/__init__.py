"""The verifier of certificates. docs/certificates.md has the format and the argument.

This is the part that a referee must trust, so it is clear before it is fast. It computes in
integers and fractions alone, and shares no code with the search. Read it in this order: `model`,
`rows`, `tree`, `verdict`. `reading`, `entries` and `steps` only check the file's form.
"""
