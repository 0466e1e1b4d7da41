import board

import adcs.boot

adcs.boot.run(board)
