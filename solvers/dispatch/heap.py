"""A binary heap in an array of `QUEUED` records. The caller keeps its size."""

from solvers.compiling import Records, small


@small
def push(heap: Records, size: int, key: int, item: int) -> None:
    while size:
        parent = (size - 1) >> 1
        if heap[parent].key <= key:
            break
        heap[size].key, heap[size].item = heap[parent].key, heap[parent].item
        size = parent
    heap[size].key, heap[size].item = key, item


@small
def pop(heap: Records, size: int) -> int:
    """The item with the least key, from a heap of `size` + 1."""
    least: int = heap[0].item
    key, item = heap[size].key, heap[size].item
    at, child = 0, 1
    while child < size:
        child += heap[child + 1].key < heap[child].key
        if heap[child].key >= key:
            break
        heap[at].key, heap[at].item = heap[child].key, heap[child].item
        at, child = child, 2 * child + 1
    heap[at].key, heap[at].item = key, item
    return least
