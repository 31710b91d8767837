cimport cython
from limbkit_core cimport c_math as math
from limbkit_core.filters cimport slew, smoothstep

cdef double _SMOOTH_S, _RECENT_S, _USUAL_S, _LOOK_S, _HALTED_S, _ASTRAY_S, _FIRST_STRAY_RADPS
cdef double _STRAY_S, _UNUSUAL, _FIRST_STEP_S, _OUT_S, _WAIT_S, _IN_S, _PAUSE_S, _RESUMED_S
cdef double _PAIR_RADPS, _HELD_S, _STILL_S, _STILL_RAD, _JOLT

cdef class _Leg:
    cdef double speed, due, _recent, _angle, stray_square, _still_s, _still_at, _spread, _stopped_from
    cdef bint measured
    cdef step(self, double elapsed_s, double angle, double due)
    cdef bint held(self, double phase)
    cdef bint unusual(self)
    cdef get_used(self, double elapsed_s)
    cdef bint caught(self, double usual)
    cdef bint astray(self, double usual)

cdef class Interruption:
    cdef _Leg _left, _right
    cdef double _time_s, _looked_s, _square, _locked_s, _halted_s, _astray_s, _wait_s, _gain, _in_s
    cdef double _paused_s, _fade_out_s, _stale_s
    cpdef double step(self, double time_s, gait)
    cdef _advance(self, double elapsed_s, gait)
    cdef bint _surprised(self, double elapsed_s, double speed, gait)
