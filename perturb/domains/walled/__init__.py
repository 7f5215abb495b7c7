"""Any wall and a trap: one assembly and one problem, which each shape completes."""
