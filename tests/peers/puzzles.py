import numpy as np


def random_sudoku(random):
    """A full 9 x 9 grid of 0 to 8, by backtracking in random order."""
    grid = np.full((9, 9), -1)

    def fill(place):
        if place == 81:
            return True
        row, column = divmod(place, 9)
        box = grid[row // 3 * 3 :, column // 3 * 3 :][:3, :3]
        taken = {*grid[row].tolist(), *grid[:, column].tolist(), *box.ravel().tolist()}
        for value in random.permutation(9).tolist():
            grid[row, column] = value
            if value not in taken and fill(place + 1):
                return True
        grid[row, column] = -1
        return False

    fill(0)
    return grid
