"""Work to set: exercises that check themselves, and a different problem for each student.

exercise.py and mistakes.py check a student's five functions. roster.py, scale.py and brief.py
make an assignment (assignment.py); submissions.py and marks.py grade it.
"""
