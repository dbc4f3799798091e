"""Work to set and to mark: a different problem for each student.

roster.py, variants.py, scale.py and brief.py make an assignment (assignment.py). submissions.py,
copies.py and marks.py grade it, and feedback.py shows the marks.
"""
