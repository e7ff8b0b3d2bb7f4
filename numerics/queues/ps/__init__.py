"""Processor sharing. Each folder builds on those before it.

| Folder | Job |
|---|---|
| `kernels` | Invert in the size τ, which gives the LST for one size. |
| `given_size` | Invert that in s, for any service law. |
| `averaging` | Average the LST over the law of the size. |
| `any_size` | Invert the average in s. |
| `exponential` | M/M/1, where the inverse in τ is in closed form. |
"""
