"""The qualities of service in use. A mismatch gives silence, so nodes take theirs from here."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Publishing reliably and subscribing best-effort matches every other program's choice.
# The depth is what a recorder that paused can still ask for.
PUBLISHED = QoSProfile(depth=500, reliability=ReliabilityPolicy.RELIABLE)
EVERY_SAMPLE = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
# For commands: a process that wakes up must not act on a queue of old ones.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(
    depth=100, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
# For publishing a state: 'ros2 topic echo --once' prints the oldest that is kept, as if it still held.
PRESENT_STATE = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
