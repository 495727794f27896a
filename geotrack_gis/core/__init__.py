"""What every other part stands on: errors, the table's columns, local frames and compiled maths."""
