"""Drivers for CAN motors, serial IMUs, serial ADC boards and EMG, and their calibration."""
