# What the generated functions call.
import sys

import numpy as np

from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from libc cimport math
from libc.string cimport memmove

cdef extern from *:
    """HEADERS"""
    int raise_fault() except -1
    char* within(char*, Py_ssize_t, Py_ssize_t, Py_ssize_t)
    double divisor(double)
    Py_ssize_t whole(double)
    CHECKED

    Py_ssize_t PY_SSIZE_T_MAX
    int _import_array() except -1
    PyObject* DTYPE_OF(object)
    bint has_dtype(object, PyObject*)
    Py_ssize_t length(object) except -1
    Py_ssize_t extent(object, int) except -1
    ctypedef struct Axes:
        bint is_writable
    Axes axes_of(object, int)
    char* element(Axes, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t, bint) except NULL
    char* leaf_element(Axes, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t, bint)
    object allocate(PyObject*, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t, bint)
    object view(object, PyObject*, Py_ssize_t, Py_ssize_t)
    object take(object, object, size_t)
    object item(object, Py_ssize_t)
    object new_tuple(object, tuple)

_import_array()

cdef struct Dtype:
    PyObject* wanted
    PyObject* known  # the last that was found equal to it: to compare records' dtypes takes microseconds
    bint has_fields

cdef Dtype new_dtype(description) except *:
    cdef Dtype dtype
    wanted = np.dtype(description)
    Py_INCREF(wanted)
    dtype.wanted = dtype.known = <PyObject*> wanted
    dtype.has_fields = wanted.names is not None
    return dtype

cdef dict known = {}  # keeps those alive

cdef inline bint is_of(array, Dtype* dtype):
    """Records must be writable too, since a pointer to one does not tell."""
    if not (has_dtype(array, dtype.wanted) or has_dtype(array, dtype.known)):
        return False
    return not dtype.has_fields or axes_of(array, 1).is_writable

cdef inline object converted(array, Dtype* dtype):
    """The array itself if it has that dtype. Else a copy that has, which is read-only so that no write is lost."""
    return array if is_of(array, dtype) else convert(array, dtype, False)

cdef inline object argument(array, Dtype* dtype):
    """The same, but a copy may be written to, because `write_back` follows the call."""
    return array if is_of(array, dtype) else convert(array, dtype, True)

cdef object convert(array, Dtype* dtype, bint writable):
    array, wanted = np.asarray(array), <object> dtype.wanted
    if dtype.has_fields and not (array.dtype == wanted and array.flags.writeable):
        raise TypeError(f"expected a writable array of {wanted}")
    if array.dtype != wanted:
        array = array.astype(wanted)
        array.flags.writeable = writable
        return array
    known[<size_t> dtype] = array.dtype
    dtype.known = DTYPE_OF(array)
    return array

cdef inline int write_back(given, copy) except -1:
    if copy is not given and np.asarray(given, copy.dtype).tobytes() != copy.tobytes():
        given[:] = copy
    return 0

cdef inline object exactly(array, Dtype* dtype):
    """For an array that is indexed at once, where a copy would be freed too soon."""
    if not is_of(array, dtype) and convert(array, dtype, False) is not array:
        raise TypeError(f"expected an array of {<object> dtype.wanted}, not {array!r}")
    return array

cdef dict namespace_of(name):
    return vars(sys.modules[name]) if name in sys.modules else None

cdef inline bint read_bint(value) except -1:
    return value

cdef inline Py_ssize_t read_Py_ssize_t(value) except? -1:
    return value

cdef inline double read_double(value) except? -1:
    return value

cdef inline double complex read_double_complex(value) except *:
    return value

cdef inline double complex new_complex(double real, double imag):
    cdef double complex value
    value.real, value.imag = real, imag
    return value

cdef inline double complex scaled(double complex value, double factor):
    return new_complex(value.real * factor, value.imag * factor)

cdef inline double complex divided(double complex value, double by):
    return new_complex(value.real / by, value.imag / by)

cdef inline double complex complex_divisor(double complex value):
    divisor(math.fabs(value.real) + math.fabs(value.imag))
    return value

cdef inline double magnitude(double complex value):
    return math.sqrt(value.real * value.real + value.imag * value.imag)

cdef inline double phase(double complex value):
    return math.atan2(value.imag, value.real)

cdef inline double complex rect(double radius, double angle):
    return new_complex(radius * math.cos(angle), radius * math.sin(angle))

cdef inline Py_ssize_t whole_remainder(Py_ssize_t value, Py_ssize_t by):
    """With the divisor's sign, as in Python. A divisor of 0 gives 0, as in NumPy."""
    cdef Py_ssize_t rest = value % by if divisor(by) else 0
    return rest + by if rest and (rest < 0) != (by < 0) else rest

cdef inline Py_ssize_t whole_quotient(Py_ssize_t value, Py_ssize_t by):
    return (value - whole_remainder(value, by)) // by if divisor(by) else 0

cdef inline double real_remainder(double value, double by):
    return value - by * real_quotient(value, by)

cdef inline double real_quotient(double value, double by):
    return math.floor(value / divisor(by))
