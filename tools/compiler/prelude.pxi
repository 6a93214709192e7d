# What the generated functions call. It reads arrays without NumPy's headers, so one build serves NumPy 1 and 2.
import sys

import numpy as np

from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from libc cimport math
from libc.string cimport memmove

cdef extern from *:
    """
    /* The first fields of every ndarray, which NumPy's ABI fixes. */
    typedef struct { PyObject_HEAD char *data; int nd; Py_ssize_t *shape, *strides; PyObject *base, *dtype; } Head;
    #define HEAD(array) ((Head *) (array))

    static char *out_of_bounds(void) {
        PyErr_SetString(PyExc_IndexError, "an index is out of bounds, or the array has another number of axes");
        return NULL;
    }

    static CYTHON_INLINE char *element(PyObject *array, int nd, Py_ssize_t i, Py_ssize_t j, Py_ssize_t k, Py_ssize_t l) {
        Py_ssize_t *shape = HEAD(array)->shape, *strides = HEAD(array)->strides;
        char *place = HEAD(array)->data;
        if (HEAD(array)->nd != nd) return out_of_bounds();
        #define STEP(axis, index) if (nd > axis) { \\
            if ((size_t) index >= (size_t) shape[axis]) return out_of_bounds(); \\
            place += index * strides[axis]; }
        STEP(0, i) STEP(1, j) STEP(2, k) STEP(3, l)
        return place;
    }
    """
    ctypedef struct Head:
        int nd
        Py_ssize_t* shape
        PyObject* dtype
    Head* HEAD(object)
    char* element(object, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t) except NULL

cdef object ndarray = np.ndarray
cdef object new_tuple = tuple.__new__

cdef struct Dtype:
    PyObject* wanted
    PyObject* known  # the last that was found equal to it: to compare records' dtypes takes microseconds

cdef Dtype new_dtype(description) except *:
    cdef Dtype dtype
    wanted = np.dtype(description)
    Py_INCREF(wanted)
    dtype.wanted = dtype.known = <PyObject*> wanted
    return dtype

cdef dict known = {}  # keeps those alive

cdef object converted(array, Dtype* dtype):
    """The array itself if it has that dtype, and else a copy that has."""
    if type(array) is ndarray and HEAD(array).dtype == dtype.known:
        return array
    array = np.asarray(array)
    return exactly(array, dtype) if array.dtype == <object> dtype.wanted else array.astype(<object> dtype.wanted)

cdef object exactly(array, Dtype* dtype):
    """For an array that is indexed at once, where a copy would be freed too soon."""
    if type(array) is ndarray and HEAD(array).dtype == dtype.known:
        return array
    if not isinstance(array, ndarray) or array.dtype != <object> dtype.wanted:
        raise TypeError(f"expected an array of {<object> dtype.wanted}, not {array!r}")
    known[<size_t> dtype] = array.dtype
    dtype.known = HEAD(array).dtype
    return array

cdef dict namespace_of(name):
    return vars(sys.modules[name]) if name in sys.modules else None

cdef inline Py_ssize_t length(array) except -1:
    return HEAD(array).shape[0] if HEAD(array).nd else len(array)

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

cdef inline double complex divided(double complex value, double divisor):
    return new_complex(value.real / divisor, value.imag / divisor)

cdef inline double magnitude(double complex value):
    return math.sqrt(value.real * value.real + value.imag * value.imag)

cdef inline double phase(double complex value):
    return math.atan2(value.imag, value.real)

cdef inline double complex rect(double radius, double angle):
    return new_complex(radius * math.cos(angle), radius * math.sin(angle))

cdef inline Py_ssize_t whole_remainder(Py_ssize_t value, Py_ssize_t divisor):
    """With the divisor's sign, as in Python. A divisor of 0 gives 0, as in NumPy."""
    cdef Py_ssize_t rest = value % divisor if divisor else 0
    return rest + divisor if rest and (rest < 0) != (divisor < 0) else rest

cdef inline Py_ssize_t whole_quotient(Py_ssize_t value, Py_ssize_t divisor):
    return (value - whole_remainder(value, divisor)) // divisor if divisor else 0

cdef inline double real_remainder(double value, double divisor):
    return value - divisor * math.floor(value / divisor)

cdef inline double real_quotient(double value, double divisor):
    return math.floor(value / divisor)
