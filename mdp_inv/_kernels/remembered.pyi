from collections.abc import Callable

class Remembered:
    error: BaseException | None
    def __init__(self, order: Callable[[tuple[int, ...]], tuple[int, ...]], items: int) -> None: ...
