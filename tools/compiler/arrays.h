/* Reads and makes arrays without NumPy's headers, through what its ABI fixes. So one build serves NumPy 1 and 2. */

typedef struct {
    PyObject_HEAD
    char *data;
    int nd;
    Py_ssize_t *shape, *strides;
    PyObject *base, *dtype;
    int flags;
    void *weak_references, *buffers;
} Head;

#define HEAD(array) ((Head *) (array))
#define IS_CONTIGUOUS 0x1
#define IS_WRITEABLE 0x400
#define MOST_AXES 4
#ifdef __GNUC__
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define RARE(fact) __builtin_expect(fact, 0)
#define COLD __attribute__((cold, noinline))
#define ASSUME(fact) if (!(fact)) __builtin_unreachable()
#else
#define ALWAYS_INLINE CYTHON_INLINE
#define RARE(fact) (fact)
#define COLD
#define ASSUME(fact)
#endif

static void **numpy_api;
#define NDARRAY ((PyTypeObject *) numpy_api[2])
#define NEW_FROM_DTYPE \
    ((PyObject *(*)(PyTypeObject *, PyObject *, int, Py_ssize_t *, Py_ssize_t *, void *, int, PyObject *)) numpy_api[94])
#define SET_BASE ((int (*)(PyObject *, PyObject *)) numpy_api[282])

static CYTHON_INLINE int has_dtype(PyObject *array, PyObject *dtype) {
    return Py_TYPE(array) == NDARRAY && HEAD(array)->dtype == dtype;
}

static COLD void out_of_bounds(void) {
    PyErr_SetString(PyExc_IndexError, "an index is out of bounds, or the array has another number of axes");
}

/* An array's layout, copied into variables that the C compiler can keep in registers. */
typedef struct {
    char *data;
    Py_ssize_t shape[MOST_AXES], strides[MOST_AXES];
} Axes;

static ALWAYS_INLINE Axes axes_of(PyObject *array, int nd) {
    /* With another number of axes than `nd`, it has no elements. */
    static Py_ssize_t nothing[MOST_AXES];
    Py_ssize_t *shape = HEAD(array)->shape, *strides = HEAD(array)->strides;
    Axes axes = {HEAD(array)->data};
    if (RARE(HEAD(array)->nd != nd)) shape = strides = nothing;
#define COPY(axis) if (nd > axis) axes.shape[axis] = shape[axis], axes.strides[axis] = strides[axis];
    COPY(0) COPY(1) COPY(2) COPY(3)
    return axes;
}

#define STEP(axis, index, failure) \
    if (nd > axis) { \
        if (RARE((size_t) index >= (size_t) axes.shape[axis])) return failure; \
        place += index * axes.strides[axis]; \
    }
#define STEPS(failure) STEP(0, i, failure) STEP(1, j, failure) STEP(2, k, failure) STEP(3, l, failure)

static ALWAYS_INLINE char *element(Axes axes, int nd, Py_ssize_t i, Py_ssize_t j, Py_ssize_t k, Py_ssize_t l) {
    char *place = axes.data;
    STEPS((out_of_bounds(), (char *) NULL))
    ASSUME(place);
    return place;
}

/* A leaf is a function too small to pay for Python's handling of errors. It notes a fault, and its caller raises it. */
static int faulted;

static ALWAYS_INLINE char *leaf_element(Axes axes, int nd, Py_ssize_t i, Py_ssize_t j, Py_ssize_t k, Py_ssize_t l) {
    static double nowhere[2];
    char *place = axes.data;
    STEPS((faulted = 1, (char *) nowhere))
    return place;
}

static ALWAYS_INLINE int raise_fault(void) {
    if (!RARE(faulted)) return 0;
    faulted = 0;
    out_of_bounds();
    return -1;
}

/* NumPy takes longer to make and free a small array than a loop takes to fill it. So each place in the code that makes
   arrays keeps its last few, and hands one out again once nothing else refers to it. */
#define KEPT 4
#define LARGEST_KEPT 65536 /* bytes */

typedef struct {
    PyObject *array;
    char *data; /* these three as it was handed out, to tell if it has been changed in place since */
    Py_ssize_t rows;
    int flags;
    Py_ssize_t room; /* rows */
} Kept;

typedef struct {
    Kept kept[KEPT];
    unsigned turn;
} Pool;

static ALWAYS_INLINE int is_alone(Kept *kept, Py_ssize_t references) {
    /* NumPy remembers every shape in which an array has lent its buffer, so such an array would grow without end. */
    Head *head = HEAD(kept->array);
    return Py_REFCNT(kept->array) == references && !head->weak_references && !head->buffers && head->data == kept->data
        && head->flags == kept->flags && head->nd && head->shape[0] == kept->rows;
}

static PyObject *new_array(Pool *pool, Kept *unfit, PyObject *dtype, int nd, Py_ssize_t *shape, size_t row_size) {
    /* One that replaces an `unfit` one gets room to spare. The others may be here to stay, and get none. */
    Py_ssize_t rows = shape[0];
    int is_small = rows >= 0 && (double) rows * row_size <= LARGEST_KEPT;
    Kept *kept = unfit ? unfit : &pool->kept[pool->turn++ % KEPT];
    PyObject *array, *old;
    if (unfit && is_small) shape[0] += rows / 4 + 2;
    Py_INCREF(dtype);
    array = NEW_FROM_DTYPE(NDARRAY, dtype, nd, shape, NULL, NULL, 0, NULL);
    if (!array || !is_small) return array;
    old = kept->array;
    kept->array = array, kept->data = HEAD(array)->data, kept->flags = HEAD(array)->flags, kept->room = shape[0];
    HEAD(array)->shape[0] = kept->rows = rows;
    Py_INCREF(array);
    Py_XDECREF(old);
    return array;
}

static PyObject *allocate(
    Pool *pool, PyObject *dtype, int nd, Py_ssize_t i, Py_ssize_t j, Py_ssize_t k, Py_ssize_t l, size_t size, int zeros
) {
    /* `size` is that of an element. */
    Py_ssize_t shape[MOST_AXES] = {i, j, k, l};
    PyObject *array = NULL;
    Kept *kept, *unfit = NULL;
    for (kept = pool->kept; !array && kept < pool->kept + KEPT && kept->array; kept++) {
        Head *head = HEAD(kept->array);
        if (Py_REFCNT(kept->array) > 1) continue;
        if (is_alone(kept, 1) && (size_t) i <= (size_t) kept->room && head->dtype == dtype && head->nd == nd
            && (nd < 2 || head->shape[1] == j) && (nd < 3 || head->shape[2] == k) && (nd < 4 || head->shape[3] == l)) {
            head->shape[0] = kept->rows = i;
            Py_INCREF(array = kept->array);
        } else if (!unfit) unfit = kept;
    }
    if (!array) array = new_array(pool, unfit, dtype, nd, shape, size * j * k * l);
    if (array && zeros) memset(HEAD(array)->data, 0, size * i * j * k * l);
    return array;
}

static PyObject *view(PyObject *array, PyObject *dtype, Py_ssize_t count, Py_ssize_t offset) {
    /* Of the first rows, or of a field at `offset` in each. `count` is as the end of a slice. */
    Head *head = HEAD(array);
    Py_ssize_t shape[MOST_AXES];
    PyObject *result;
    if (head->nd < 1 || head->nd > MOST_AXES) return out_of_bounds(), (PyObject *) NULL;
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

static PyObject *shortened(Pool *pool, PyObject *array, Py_ssize_t count) {
    /* As `view`, of a variable that is not used again. If only that and the pool hold the array, it needs no view. */
    Kept *kept;
    for (kept = pool->kept; kept < pool->kept + KEPT; kept++)
        if (kept->array == array && is_alone(kept, 2) && (size_t) count <= (size_t) kept->rows) {
            HEAD(array)->shape[0] = kept->rows = count;
            Py_INCREF(array);
            return array;
        }
    return view(array, HEAD(array)->dtype, count, 0);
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

static PyObject *take(Pool *pool, PyObject *array, PyObject *rows, size_t size) {
    /* These rows, or with None a copy of all. `size` is that of an element. */
    Head *head = HEAD(array);
    Py_ssize_t shape[MOST_AXES] = {1, 1, 1, 1};
    Axes source = {head->data}, chosen = {NULL};
    PyObject *result;
    char *target;
    int axis;
    if (head->nd < 1 || head->nd > MOST_AXES || (head->nd > 1 && !(head->flags & IS_CONTIGUOUS))
        || (rows != Py_None && HEAD(rows)->nd != 1))
        return rows == Py_None ? PyObject_CallMethod(array, "copy", NULL) : PyObject_CallMethod(array, "take", "Oi", rows, 0);
    for (axis = 1; axis < head->nd; axis++) shape[axis] = head->shape[axis];
    chosen.shape[0] = source.shape[0] = head->shape[0], source.strides[0] = head->strides[0];
    if (rows != Py_None) chosen = axes_of(rows, 1);
    result = allocate(pool, head->dtype, head->nd, chosen.shape[0], shape[1], shape[2], shape[3], size, 0);
    if (!result) return NULL;
    target = HEAD(result)->data, size *= shape[1] * shape[2] * shape[3];
    if (rows == Py_None && (head->flags & IS_CONTIGUOUS)) return memcpy(target, head->data, size * head->shape[0]), result;
    /* With a size that is known here, a row is copied without a call. */
#define COPY_ROWS(size) copy_rows(target, source, chosen, size)
    if (size == 1 ? COPY_ROWS(1) : size == 8 ? COPY_ROWS(8) : size == 16 ? COPY_ROWS(16) : COPY_ROWS(size)) return result;
    Py_DECREF(result);
    return out_of_bounds(), (PyObject *) NULL;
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
