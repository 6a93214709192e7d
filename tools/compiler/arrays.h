/* Reads and makes arrays without NumPy's headers, through what its ABI fixes. So one build serves NumPy 1 and 2. */

typedef struct {
    PyObject_HEAD
    char *data;
    int nd;
    Py_ssize_t *shape, *strides;
    PyObject *base, *dtype;
    int flags;
} Head;

#define HEAD(array) ((Head *) (array))
#define IS_CONTIGUOUS 0x1
#define IS_WRITEABLE 0x400
#define MOST_AXES 4
#ifdef __GNUC__
#define ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE CYTHON_INLINE
#endif

static void **numpy_api;
#define NDARRAY ((PyTypeObject *) numpy_api[2])
#define NEW_FROM_DTYPE \
    ((PyObject *(*)(PyTypeObject *, PyObject *, int, Py_ssize_t *, Py_ssize_t *, void *, int, PyObject *)) numpy_api[94])
#define SET_BASE ((int (*)(PyObject *, PyObject *)) numpy_api[282])

static CYTHON_INLINE int has_dtype(PyObject *array, PyObject *dtype) {
    return Py_TYPE(array) == NDARRAY && HEAD(array)->dtype == dtype;
}

static char *out_of_bounds(void) {
    PyErr_SetString(PyExc_IndexError, "an index is out of bounds, or the array has another number of axes");
    return NULL;
}

static ALWAYS_INLINE char *element(PyObject *array, int nd, Py_ssize_t i, Py_ssize_t j, Py_ssize_t k, Py_ssize_t l) {
    Py_ssize_t *shape = HEAD(array)->shape, *strides = HEAD(array)->strides;
    char *place = HEAD(array)->data;
    if (HEAD(array)->nd != nd) return out_of_bounds();
#define STEP(axis, index) \
    if (nd > axis) { \
        if ((size_t) index >= (size_t) shape[axis]) return out_of_bounds(); \
        place += index * strides[axis]; \
    }
    STEP(0, i) STEP(1, j) STEP(2, k) STEP(3, l)
    return place;
}

static PyObject *allocate(PyObject *dtype, int nd, Py_ssize_t i, Py_ssize_t j, Py_ssize_t k, Py_ssize_t l, size_t zeros) {
    /* `zeros` is the size of an element if they are to be cleared, and else 0. */
    Py_ssize_t shape[MOST_AXES] = {i, j, k, l};
    PyObject *array;
    Py_INCREF(dtype);
    array = NEW_FROM_DTYPE(NDARRAY, dtype, nd, shape, NULL, NULL, 0, NULL);
    if (array && zeros) memset(HEAD(array)->data, 0, zeros * i * j * k * l);
    return array;
}

static PyObject *view(PyObject *array, PyObject *dtype, Py_ssize_t count, Py_ssize_t offset) {
    /* Of the first rows, or of a field at `offset` in each. `count` is as the end of a slice. */
    Head *head = HEAD(array);
    Py_ssize_t shape[MOST_AXES];
    PyObject *result;
    if (head->nd < 1 || head->nd > MOST_AXES) return (PyObject *) out_of_bounds();
    memcpy(shape, head->shape, head->nd * sizeof(Py_ssize_t));
    shape[0] = count < 0 ? Py_MAX(shape[0] + count, 0) : Py_MIN(count, shape[0]);
    Py_INCREF(dtype);
    result = NEW_FROM_DTYPE(
        NDARRAY, dtype, head->nd, shape, head->strides, head->data + offset, head->flags & IS_WRITEABLE, NULL);
    if (result) {
        Py_INCREF(array);
        if (SET_BASE(result, array) < 0) Py_CLEAR(result);
    }
    return result;
}

static PyObject *take(PyObject *array, PyObject *rows, size_t size) {
    /* These rows, or with None a copy of all. `size` is that of an element. */
    Head *head = HEAD(array);
    Py_ssize_t shape[MOST_AXES] = {1, 1, 1, 1}, index, row;
    PyObject *result;
    if (head->nd < 1 || head->nd > MOST_AXES || (head->nd > 1 && !(head->flags & IS_CONTIGUOUS))
        || (rows != Py_None && HEAD(rows)->nd != 1))
        return rows == Py_None ? PyObject_CallMethod(array, "copy", NULL) : PyObject_CallMethod(array, "take", "Oi", rows, 0);
    memcpy(shape, head->shape, head->nd * sizeof(Py_ssize_t));
    if (rows != Py_None) shape[0] = HEAD(rows)->shape[0];
    result = allocate(head->dtype, head->nd, shape[0], shape[1], shape[2], shape[3], 0);
    size *= shape[1] * shape[2] * shape[3];
    for (index = 0; result && index < shape[0]; index++) {
        row = rows == Py_None ? index : *(Py_ssize_t *) (HEAD(rows)->data + index * HEAD(rows)->strides[0]);
        row += row < 0 ? head->shape[0] : 0;
        if ((size_t) row >= (size_t) head->shape[0]) {
            Py_DECREF(result);
            return (PyObject *) out_of_bounds();
        }
        memcpy(HEAD(result)->data + index * size, head->data + row * head->strides[0], size);
    }
    return result;
}

static CYTHON_INLINE PyObject *item(PyObject *tuple, Py_ssize_t index) {
    if (!PyTuple_Check(tuple) || index >= PyTuple_GET_SIZE(tuple)) return PySequence_GetItem(tuple, index);
    Py_INCREF(PyTuple_GET_ITEM(tuple, index));
    return PyTuple_GET_ITEM(tuple, index);
}

static PyObject *new_tuple(PyObject *type, PyObject *items) {
    /* A NamedTuple of these items, without its constructor. */
    Py_ssize_t index, count = PyTuple_GET_SIZE(items);
    PyObject *result = ((PyTypeObject *) type)->tp_alloc((PyTypeObject *) type, count);
    for (index = 0; result && index < count; index++) PyTuple_SET_ITEM(result, index, item(items, index));
    return result;
}
