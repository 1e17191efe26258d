// The few functions of R that the C interface needs, for a machine that has no R for Windows.

static void *callable;

void R_RegisterCCallable(const char *package, const char *name, void *function) {
    callable = function;
}

void *R_GetCCallable(const char *package, const char *name) {
    return callable;
}

int R_ToplevelExec(void (*body)(void *), void *data) {
    body(data);
    return 1;
}

void *R_UnwindProtect(void *(*body)(void *), void *data, void *clean, void *landing, void *token) {
    return body(data);
}
