# One named array of a Columns message.

string name       # a reader skips names that it does not know
bool by_label     # whether it has one row for each of the message's labels; else it is of the scan as a whole
string type       # text, bool, int8 to int64, uint8 to uint64, or float16 to float64; a reader skips other types
uint32[] shape    # the rows first; empty for a single value
uint8[] data      # the numbers, row-major and little-endian; empty for text
string[] texts    # row-major; empty for numbers
