"""The series in Pe of the disk's rates and exit-time moments, in closed form.

`series` is what users call. `hierarchy` solves each order exactly, `writer` turns that into sympy
expressions, and `values` into numbers.
"""
