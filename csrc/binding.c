/* rig.reference._native: the receiver on CPython's limited API. receiver.py checks the settings. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "receiver.h"

#define CAPSULE_NAME "rig.reference._native.Handle"

typedef struct {
    rx_receiver *receiver;
    bool busy; /* read and written only under the GIL */
} handle;

/* The fastest kernel that this CPU runs comes first. */
static const rx_kernel *kernels[RX_MAX_KERNELS];
static Py_ssize_t kernel_count;

static void free_handle(handle *self)
{
    rx_destroy(self->receiver);
    PyMem_Free(self);
}

static void free_capsule(PyObject *capsule)
{
    free_handle(PyCapsule_GetPointer(capsule, CAPSULE_NAME));
}

static PyObject *kernel_names(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(ignored))
{
    PyObject *names = PyTuple_New(kernel_count);
    for (Py_ssize_t i = 0; names && i < kernel_count; i++) {
        PyObject *name = PyUnicode_FromString(kernels[i]->name);
        if (!name || PyTuple_SetItem(names, i, name) < 0)
            Py_CLEAR(names);
    }
    return names;
}

static PyObject *create(PyObject *Py_UNUSED(module), PyObject *args)
{
    rx_settings settings;
    const char *name;
    if (!PyArg_ParseTuple(args, "dddds", &settings.carrier_hz, &settings.sample_rate_hz,
                          &settings.pickup_v, &settings.drop_v, &name))
        return NULL;
    const rx_kernel *kernel = NULL;
    for (Py_ssize_t i = 0; i < kernel_count; i++)
        if (strcmp(kernels[i]->name, name) == 0)
            kernel = kernels[i];
    if (!kernel)
        return PyErr_Format(PyExc_ValueError, "this machine has no kernel named '%s'", name);

    handle *self = PyMem_Calloc(1, sizeof *self);
    if (!self)
        return PyErr_NoMemory();
    self->receiver = rx_create(&settings, kernel);
    PyObject *capsule =
        self->receiver ? PyCapsule_New(self, CAPSULE_NAME, free_capsule) : PyErr_NoMemory();
    if (!capsule)
        free_handle(self);
    return capsule;
}

static bool describe_block(const Py_buffer *view, float volts_per_count, rx_block *block)
{
    static const char *const formats[] = {[RX_FLOAT32] = "f", [RX_FLOAT64] = "d", [RX_INT16] = "h"};
    /* NumPy marks an unaligned array in native byte order with '='. */
    const char *format = view->format + (view->format[0] == '=');
    for (int type = RX_FLOAT32; type <= RX_INT16; type++) {
        if (view->ndim == 1 && strcmp(format, formats[type]) == 0) {
            *block = (rx_block){view->buf, (size_t)view->shape[0], view->strides[0],
                                (rx_sample_type)type, volts_per_count};
            return true;
        }
    }
    PyErr_SetString(PyExc_TypeError, "samples must be one row of native float32, float64 or int16");
    return false;
}

/* Returns the trace's four columns as a tuple of bytearrays, or None at NaN or infinity. */
static PyObject *run(rx_receiver *receiver, rx_block block)
{
    const Py_ssize_t points = (Py_ssize_t)rx_point_count(receiver, block.count);
    const Py_ssize_t item_bytes[4] = {sizeof(double), sizeof(double), sizeof(double), 1};
    void *data[4];
    PyObject *columns = PyTuple_New(4);
    if (!columns)
        return NULL;
    for (Py_ssize_t i = 0; i < 4; i++) {
        PyObject *column = PyByteArray_FromStringAndSize(NULL, points * item_bytes[i]);
        if (!column || PyTuple_SetItem(columns, i, column) < 0) {
            Py_DECREF(columns);
            return NULL;
        }
        data[i] = PyByteArray_AsString(column);
    }

    PyThreadState *thread = PyEval_SaveThread();
    const bool finite = rx_process(receiver, block, (rx_trace){data[0], data[1], data[2], data[3]});
    PyEval_RestoreThread(thread);
    if (finite)
        return columns;
    Py_DECREF(columns);
    return Py_BuildValue("");
}

static PyObject *process(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *capsule, *samples;
    float volts_per_count;
    if (!PyArg_ParseTuple(args, "OOf", &capsule, &samples, &volts_per_count))
        return NULL;
    handle *self = PyCapsule_GetPointer(capsule, CAPSULE_NAME);
    Py_buffer view;
    if (!self || PyObject_GetBuffer(samples, &view, PyBUF_RECORDS_RO) < 0)
        return NULL;

    PyObject *result = NULL;
    rx_block block;
    if (self->busy) {
        PyErr_SetString(PyExc_RuntimeError,
                        "another thread is using this Receiver; give each stream its own");
    } else if (describe_block(&view, volts_per_count, &block)) {
        self->busy = true;
        result = run(self->receiver, block);
        self->busy = false;
    }
    PyBuffer_Release(&view);
    return result;
}

static PyMethodDef methods[] = {
    {"kernel_names", kernel_names, METH_NOARGS, "The kernels that run here, fastest first."},
    {"create", create, METH_VARARGS, "Make a receiver and return its handle."},
    {"process", process, METH_VARARGS, "Run one block of samples through a receiver."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "rig.reference._native",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__native(void)
{
    kernel_count = (Py_ssize_t)rx_kernels(kernels);
    return PyModuleDef_Init(&definition);
}
