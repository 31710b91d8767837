"""Knee torque from EMG, after Peña, dos Santos, Consoni and Siqueira (2017)."""
