"""The series in Pe of the disk's rates and exit-time moments, in closed form.

`series` is what users call. `hierarchy` solves each order exactly, `writer` turns that into sympy
expressions, and `values` into numbers. `starts` takes a moment to one start. `turning` expands a solution in
gamma, with the series of `laurent`, and `asymptotics` is the result. `form` holds what the results share.
"""
