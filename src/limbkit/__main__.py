"""python -m limbkit"""

from limbkit.cli import main

main()
