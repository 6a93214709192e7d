/* Reads and makes arrays, through NumPy's public C API alone. */

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <numpy/arrayobject.h>

#define ARRAY(object) ((PyArrayObject *) (object))
#define DTYPE_OF(object) ((PyObject *) PyArray_DESCR(ARRAY(object)))
#define MOST_AXES 4

static CYTHON_INLINE int has_dtype(PyObject *array, PyObject *dtype) {
    return PyArray_CheckExact(array) && DTYPE_OF(array) == dtype;
}

static CYTHON_INLINE Py_ssize_t length(PyObject *array) {
    return PyArray_NDIM(ARRAY(array)) ? PyArray_DIM(ARRAY(array), 0) : PyObject_Length(array);
}

static CYTHON_INLINE Py_ssize_t extent(PyObject *array, int axis) {
    if (!RARE(axis < 0 || axis >= PyArray_NDIM(ARRAY(array)))) return PyArray_DIM(ARRAY(array), axis);
    PyErr_SetString(PyExc_IndexError, "the array has no such axis");
    return -1;
}

/* An array's layout, copied into variables that the C compiler can keep in registers. */
typedef struct {
    char *data;
    int is_writable;
    Py_ssize_t shape[MOST_AXES], strides[MOST_AXES];
} Axes;

static ALWAYS_INLINE Axes axes_of(PyObject *array, int nd) {
    /* With another number of axes than `nd`, it has no elements. */
    static npy_intp nothing[MOST_AXES];
    npy_intp *shape = PyArray_DIMS(ARRAY(array)), *strides = PyArray_STRIDES(ARRAY(array));
    Axes axes = {PyArray_BYTES(ARRAY(array)), PyArray_ISWRITEABLE(ARRAY(array))};
    if (RARE(PyArray_NDIM(ARRAY(array)) != nd)) shape = strides = nothing;
#define COPY(axis) if (nd > axis) axes.shape[axis] = shape[axis], axes.strides[axis] = strides[axis];
    COPY(0) COPY(1) COPY(2) COPY(3)
    return axes;
}

#define INDICES Py_ssize_t i, Py_ssize_t j, Py_ssize_t k, Py_ssize_t l
#define STEP(axis, index, failure) \
    if (nd > axis) { \
        if (RARE((size_t) index >= (size_t) axes.shape[axis])) return failure(WRONG_INDEX); \
        place += index * axes.strides[axis]; \
    }
#define STEPS(failure) \
    if (RARE(writes && !axes.is_writable)) return failure(READ_ONLY); \
    STEP(0, i, failure) STEP(1, j, failure) STEP(2, k, failure) STEP(3, l, failure)
#define RAISED(kind) (fault = kind, raise_noted(), (char *) NULL)
#define NOTED(kind) (fault = kind, (char *) nowhere)

static ALWAYS_INLINE char *element(Axes axes, int nd, INDICES, int writes) {
    char *place = axes.data;
    STEPS(RAISED)
    ASSUME(place);
    return place;
}

static ALWAYS_INLINE char *leaf_element(Axes axes, int nd, INDICES, int writes) {
    char *place = axes.data;
    STEPS(NOTED)
    return place;
}

static PyObject *allocate(PyObject *dtype, int nd, INDICES, int zeros) {
    npy_intp shape[MOST_AXES] = {i, j, k, l};
    PyObject *array;
    Py_INCREF(dtype);
    array = PyArray_NewFromDescr(&PyArray_Type, (PyArray_Descr *) dtype, nd, shape, NULL, NULL, 0, NULL);
    if (array && zeros) memset(PyArray_DATA(ARRAY(array)), 0, PyArray_ITEMSIZE(ARRAY(array)) * i * j * k * l);
    return array;
}

static PyObject *view(PyObject *array, PyObject *dtype, Py_ssize_t count, Py_ssize_t offset) {
    /* Of the first rows, or of a field at `offset` in each. `count` is as the end of a slice. */
    PyArrayObject *whole = ARRAY(array);
    int nd = PyArray_NDIM(whole);
    npy_intp shape[MOST_AXES];
    PyObject *result;
    if (nd < 1 || nd > MOST_AXES) return (PyObject *) RAISED(WRONG_INDEX);
    memcpy(shape, PyArray_DIMS(whole), nd * sizeof(npy_intp));
    if (count >= shape[0] && dtype == DTYPE_OF(array)) return Py_NewRef(array);
    shape[0] = count < 0 ? Py_MAX(shape[0] + count, 0) : Py_MIN(count, shape[0]);
    result = PyArray_NewFromDescr(
        &PyArray_Type, (PyArray_Descr *) Py_NewRef(dtype), nd, shape, PyArray_STRIDES(whole),
        PyArray_BYTES(whole) + offset, PyArray_FLAGS(whole) & NPY_ARRAY_WRITEABLE, NULL);
    if (result && PyArray_SetBaseObject(ARRAY(result), Py_NewRef(array)) < 0) Py_CLEAR(result);
    return result;
}

static ALWAYS_INLINE int copy_rows(char *target, Axes source, Axes rows, size_t size) {
    Py_ssize_t index, row;
    for (index = 0; index < rows.shape[0]; index++) {
        row = rows.data ? *(Py_ssize_t *) (rows.data + index * rows.strides[0]) : index;
        row += row < 0 ? source.shape[0] : 0;
        if ((size_t) row >= (size_t) source.shape[0]) return 0;
        memcpy(target + index * size, source.data + row * source.strides[0], size);
    }
    return 1;
}

static PyObject *take(PyObject *array, PyObject *rows, size_t size) {
    /* These rows, or with None a copy of all. `size` is that of an element. */
    PyArrayObject *whole = ARRAY(array);
    Py_ssize_t shape[MOST_AXES] = {1, 1, 1, 1};
    Axes source = {PyArray_BYTES(whole)}, chosen = {NULL};
    PyObject *result;
    char *target;
    int axis, nd = PyArray_NDIM(whole), is_contiguous = PyArray_IS_C_CONTIGUOUS(whole);
    if (nd < 1 || nd > MOST_AXES || (nd > 1 && !is_contiguous) || (rows != Py_None && PyArray_NDIM(ARRAY(rows)) != 1))
        return rows == Py_None ? PyArray_Copy(whole) : PyArray_TakeFrom(whole, rows, 0, NULL, NPY_RAISE);
    for (axis = 1; axis < nd; axis++) shape[axis] = PyArray_DIM(whole, axis);
    chosen.shape[0] = source.shape[0] = PyArray_DIM(whole, 0), source.strides[0] = PyArray_STRIDE(whole, 0);
    if (rows != Py_None) chosen = axes_of(rows, 1);
    result = allocate(DTYPE_OF(array), nd, chosen.shape[0], shape[1], shape[2], shape[3], 0);
    if (!result) return NULL;
    target = PyArray_BYTES(ARRAY(result)), size *= shape[1] * shape[2] * shape[3];
    if (rows == Py_None && is_contiguous) return memcpy(target, source.data, size * source.shape[0]), result;
    /* With a size that is known here, a row is copied without a call. */
#define COPY_ROWS(size) copy_rows(target, source, chosen, size)
    if (size == 1 ? COPY_ROWS(1) : size == 8 ? COPY_ROWS(8) : size == 16 ? COPY_ROWS(16) : COPY_ROWS(size)) return result;
    Py_DECREF(result);
    return (PyObject *) RAISED(WRONG_INDEX);
}

static CYTHON_INLINE PyObject *item(PyObject *tuple, Py_ssize_t index) {
    if (!PyTuple_Check(tuple) || index >= PyTuple_GET_SIZE(tuple)) return PySequence_GetItem(tuple, index);
    return Py_NewRef(PyTuple_GET_ITEM(tuple, index));
}

static PyObject *new_tuple(PyObject *type, PyObject *items) {
    /* A NamedTuple of these items, without its constructor. */
    Py_ssize_t index, count = PyTuple_GET_SIZE(items);
    PyObject *result = PyType_GenericAlloc((PyTypeObject *) type, count);
    for (index = 0; result && index < count; index++) PyTuple_SET_ITEM(result, index, item(items, index));
    return result;
}
