"""The covariance of a Kalman filter whose error states come in named blocks. No other module indexes it."""

from math import sqrt

from ulab import numpy as np

from adcs import Sequence

DYNAMIC = 6  # the first states, attitude and momentum. The rest are random walks.
# Work goes in strips, since a fragmented heap may have no room for a large temporary matrix.
_STRIP_ENTRIES = 300


class Kalman:
    def __init__(self, storage: "np.ndarray", blocks: list[tuple[str, tuple]]) -> None:
        """Each block is its name and its states' sigmas. `storage` is a flat array with room for the covariance."""
        self.blocks: dict[str, tuple[int, int]] = {}  # where each starts and ends
        size = 0
        for name, sigmas in blocks:
            self.blocks[name] = (size, size + len(sigmas))
            size += len(sigmas)
        self.size, self.names = size, [name for name, _ in blocks]
        self._covariance = storage[: size * size].reshape((size, size))
        self._variances = storage[: size * size : size + 1]
        self._covariance[:, :] = 0.0
        self._variances += self.vector(blocks) ** 2
        self.unfinished: np.ndarray | None = None  # the root of what the last update takes off the covariance
        self.held: np.ndarray | None = None  # 1 for each state that is considered but not corrected

    def vector(self, blocks: list[tuple[str, tuple]]) -> "np.ndarray":
        """A value for each state: zero but in those blocks. Here and in `matrix`, absent blocks are skipped."""
        vector = [0.0] * self.size
        for name, values in blocks:
            if name in self.blocks:
                start, end = self.blocks[name]
                vector[start:end] = values
        return np.array(vector)

    def matrix(self, rows: int, blocks: "Sequence", columns: int = 0, first_row: int = 0) -> "np.ndarray":
        """A Jacobian, from pairs of a block's name and its columns from `first_row` down."""
        matrix = np.zeros((rows, columns or self.size))
        for name, values in blocks:
            if name in self.blocks:
                start, end = self.blocks[name]
                matrix[first_row:, start:end] = np.array(values) if isinstance(values, tuple) else values
        return matrix

    def variance(self, name: str) -> float:
        """Summed over the block."""
        start, end = self.blocks.get(name, (0, 0))
        return abs(np.sum(self._variances[start:end])) if end else 0.0

    def sigmas(self, name: str) -> tuple[float, ...]:
        start, end = self.blocks[name]
        return tuple(sqrt(abs(variance)) for variance in self._variances[start:end].tolist())

    def variance_of(self, jacobian: "np.ndarray") -> float:
        """Summed over the rows of a linear function of the first states."""
        columns = jacobian.shape[1]
        return abs(np.sum(np.dot(jacobian, self._covariance[:columns, :columns]) * jacobian))

    def inflate(self, name: str, variance: "float | np.ndarray") -> None:
        if name in self.blocks:
            start, end = self.blocks[name]
            variances = self._variances[start:end]
            variances += variance

    def reset(self, name: str, variance: "float | np.ndarray") -> None:
        """Forgets what was known of the block."""
        self.finish_update()
        start, end = self.blocks[name]
        self._covariance[start:end, :] = self._covariance[:, start:end] = 0.0
        self.inflate(name, variance)

    def propagate(self, dynamics: "np.ndarray", dt_s: float, noise: "np.ndarray") -> None:
        """`dynamics` is the dynamic states' Jacobian, up to the last column that is not zero."""
        self.finish_update()
        covariance, columns = self._covariance, dynamics.shape[1]
        step = dynamics * dt_s
        change = np.dot(step[:, :DYNAMIC], step)  # becomes the transition matrix less the identity, to second order
        change *= 0.5
        change += step
        dynamic, attitude, momentum = covariance[:DYNAMIC], covariance[:3], covariance[3:DYNAMIC]
        leading = covariance[:columns]
        of_attitude, of_momentum = np.dot(change[:3], leading), np.dot(change[3:], leading)  # in two strips
        attitude += of_attitude
        momentum += of_momentum
        covariance[DYNAMIC:, :DYNAMIC] = dynamic[:, DYNAMIC:].T
        corner = dynamic[:, :DYNAMIC]
        corner += np.dot(dynamic[:, :columns], change.T)
        corner += corner.T.copy()  # Rounding must not build up an asymmetry.
        corner *= 0.5
        self._variances += noise

    def update(self, jacobian: "np.ndarray", innovation: "np.ndarray", variances: "np.ndarray") -> "np.ndarray":
        """Returns the correction. The rows are scaled to unit noise first, so that no pivot is below 1, and ulab's
        absolute test for singularity cannot trip. Subtracting a square keeps the covariance symmetric."""
        self.finish_update()
        weights = variances**-0.5
        scaled = jacobian.T * weights
        cross = np.dot(self._covariance, scaled)
        spread = np.dot(scaled.T, cross)  # the innovation covariance
        spread = spread + spread.T
        spread *= 0.5
        spread += np.eye(len(weights))
        whiten = np.linalg.inv(np.linalg.cholesky(spread))
        root = np.dot(cross, whiten.T)
        correction = np.dot(root, np.dot(whiten, innovation * weights))
        self.unfinished = root
        return correction if self.held is None else correction - correction * self.held

    def finish_update(self) -> None:
        """Reduces the covariance. That is a third of an update's work, and may wait for a later cycle."""
        root, self.unfinished = self.unfinished, None
        if root is not None:
            self._subtract_product(root, root.T)
            if self.held is not None:  # the Schmidt-Kalman filter
                root = root.T * self.held
                self._subtract_product(-root.T, root)

    def _subtract_product(self, left: "np.ndarray", right: "np.ndarray") -> None:
        rows = _STRIP_ENTRIES // self.size
        for row in range(0, self.size, rows):
            strip = self._covariance[row : row + rows]
            strip -= np.dot(left[row : row + rows], right)
