"""`capacity`: when a corroding lining stops carrying its load."""
