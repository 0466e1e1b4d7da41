import board

import adcs.boot

try:
    adcs.boot.run(board)
except KeyboardInterrupt:
    import adcs.bench.prompt

    adcs.bench.prompt.interrupted()
    raise
