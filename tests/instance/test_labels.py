from onlinecip import InvalidInputError
from onlinecip._instance.labels import rename_row


def test_a_row_is_named_once_however_often_it_is_renamed():
    error = InvalidInputError("row 0: it cannot be met", 0)
    for _ in range(2):
        rename_row(error, 3, "north")
        assert (error.args[0], error.row) == ("row 'north': it cannot be met", 3)
