/* What Python would raise or warn of. Cython's own handling of errors costs more than a small function does, so such a
   function only notes a fault, and goes on with a harmless value. Its caller raises it at the end of that statement. */

#include <math.h>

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

static enum { NO_FAULT, BY_ZERO, WRONG_INDEX, READ_ONLY, DOMAIN_ERROR, RANGE_ERROR } fault;

static COLD int raise_noted(void) {
    int kind = fault;
    fault = NO_FAULT;
    switch (kind) {
    case BY_ZERO: return PyErr_WarnEx(PyExc_RuntimeWarning, "divide by zero encountered in a compiled loop", 1);
    case WRONG_INDEX: PyErr_SetString(PyExc_IndexError, "an index is out of bounds, or the array has another number of axes"); break;
    case READ_ONLY: PyErr_SetString(PyExc_ValueError, "the array is read-only, or has another dtype than is declared"); break;
    case DOMAIN_ERROR: PyErr_SetString(PyExc_ValueError, "math domain error"); break;
    case RANGE_ERROR: PyErr_SetString(PyExc_OverflowError, "math range error"); break;
    }
    return -1;
}

static ALWAYS_INLINE int raise_fault(void) {
    return RARE(fault != NO_FAULT) ? raise_noted() : 0;
}

static double nowhere[1024]; /* what a wrong index reads and writes */

static ALWAYS_INLINE char *within(char *start, Py_ssize_t index, Py_ssize_t size, Py_ssize_t stride) {
    /* An element of a small array inside a record. */
    return RARE((size_t) index >= (size_t) size) ? (fault = WRONG_INDEX, (char *) nowhere) : start + index * stride;
}

static ALWAYS_INLINE double divisor(double value) {
    if (RARE(value == 0) && !fault) fault = BY_ZERO;
    return value;
}

static ALWAYS_INLINE Py_ssize_t whole(double value) {
    return RARE(!(fabs(value) < 9e18)) ? (fault = isnan(value) ? DOMAIN_ERROR : RANGE_ERROR, 0) : (Py_ssize_t) value;
}

/* As `math` does: only NaN may give NaN, and only what is not finite may give infinity. */
static ALWAYS_INLINE double checked(double result, double x, double y, int overflows) {
    if (RARE(!isfinite(result))) {
        if (isnan(result) && !isnan(x) && !isnan(y)) fault = DOMAIN_ERROR;
        else if (isfinite(x) && isfinite(y)) fault = overflows ? RANGE_ERROR : DOMAIN_ERROR;
    }
    return result;
}

#define OF_ONE(name, overflows) \
    static ALWAYS_INLINE double checked_##name(double x) { return checked(name(x), x, 0, overflows); }
#define OF_TWO(name, overflows) \
    static ALWAYS_INLINE double checked_##name(double x, double y) { return checked(name(x, y), x, y, overflows); }
OF_ONE(sqrt, 0) OF_ONE(log, 0) OF_ONE(log1p, 0) OF_ONE(sin, 0) OF_ONE(cos, 0) OF_ONE(tan, 0) OF_ONE(asin, 0) OF_ONE(acos, 0)
OF_ONE(exp, 1) OF_ONE(expm1, 1) OF_ONE(sinh, 1) OF_ONE(cosh, 1) OF_TWO(remainder, 0) OF_TWO(pow, 1)
