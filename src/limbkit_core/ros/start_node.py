"""What each node's executable runs: python -m limbkit_core.ros.start_node MODULE [ARGUMENT …]"""

import runpy
import signal
import sys

if __name__ == "__main__":
    # Ctrl-C during the imports needs no traceback: nothing has been sent yet.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
