# What the generated functions call.
import sys

import numpy as np

from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.ref cimport Py_INCREF
from libc cimport math
from libc.string cimport memmove

cdef extern from *:
    """ARRAYS_H"""
    ctypedef struct Head:
        int nd
        Py_ssize_t* shape
        PyObject* dtype
    Py_ssize_t PY_SSIZE_T_MAX
    void** numpy_api
    Head* HEAD(object)
    bint has_dtype(object, PyObject*)
    ctypedef struct Axes:
        Py_ssize_t shape[4]
    Axes axes_of(object, int)
    char* element(Axes, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t) except NULL
    char* leaf_element(Axes, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t)
    int raise_fault() except -1
    ctypedef struct Pool:
        pass
    object allocate(Pool*, PyObject*, int, Py_ssize_t, Py_ssize_t, Py_ssize_t, Py_ssize_t, size_t, bint)
    object view(object, PyObject*, Py_ssize_t, Py_ssize_t)
    object shortened(Pool*, object, Py_ssize_t)
    object take(Pool*, object, object, size_t)
    object item(object, Py_ssize_t)
    object new_tuple(object, tuple)

if not np.__version__.startswith(("1.", "2.")):
    raise ImportError("this build knows the arrays of NumPy 1 and 2 only")
core = sys.modules.get("numpy._core._multiarray_umath") or sys.modules["numpy.core._multiarray_umath"]
numpy_api = <void**> PyCapsule_GetPointer(core._ARRAY_API, NULL)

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

cdef inline object converted(array, Dtype* dtype):
    """The array itself if it has that dtype, and else a copy that has."""
    return array if has_dtype(array, dtype.wanted) or has_dtype(array, dtype.known) else convert(array, dtype)

cdef object convert(array, Dtype* dtype):
    array = np.asarray(array)
    if array.dtype != <object> dtype.wanted:
        return array.astype(<object> dtype.wanted)
    known[<size_t> dtype] = array.dtype
    dtype.known = HEAD(array).dtype
    return array

cdef inline object exactly(array, Dtype* dtype):
    """For an array that is indexed at once, where a copy would be freed too soon."""
    if not has_dtype(array, dtype.wanted) and converted(array, dtype) is not array:
        raise TypeError(f"expected an array of {<object> dtype.wanted}, not {array!r}")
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
