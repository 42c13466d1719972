cdef extern from *:
    """
    static PyObject *method_with_doc(PyObject *method, const char *doc) {
        PyMethodDef *copy = malloc(sizeof *copy + strlen(doc) + 1);  /* lives as long as the process */
        if (!copy) return PyErr_NoMemory();
        *copy = *((PyMethodDescrObject *)method)->d_method;
        copy->ml_doc = strcpy((char *)(copy + 1), doc);
        return PyDescr_NewMethod(PyDescr_TYPE(method), copy);
    }
    """
    object method_with_doc(object method, const char* doc)
