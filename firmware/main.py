import board

import adcs.boot

try:
    adcs.boot.run(board)
except KeyboardInterrupt:
    import adcs.prompt

    adcs.prompt.interrupted()
    raise
