"""Work to set: exercises that check themselves, and a different problem for each student.

exercise.py and mistakes.py check a student's five functions. roster.py, variants.py and brief.py
make an assignment (assignment.py); submissions.py, marks.py and feedback.py grade it.
"""
