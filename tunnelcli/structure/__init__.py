"""Internal forces and temperatures of a lining. Lengths in m, forces in kN, stresses in kPa."""
