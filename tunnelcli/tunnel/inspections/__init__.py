"""A tunnel in service: its inspections and repairs, and the evidence that inspections make."""
