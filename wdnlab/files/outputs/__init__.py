"""What is written: a designed EPANET file, a bill of materials, and a study's searches."""
