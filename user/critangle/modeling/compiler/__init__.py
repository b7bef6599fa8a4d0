"""Turns array formulas into vector machine code, through LLVM.

A kernel is an ordinary Python function. It is run once on symbolic vectors, which record what is
done to them; the record is compiled for this processor and cached. The same function can run
uncompiled on NumPy arrays. Start at `backend.run`; docs/modeling.md gives the reasons.
"""
