/* The C interface of the R package ctmcbridge: exact paths of a continuous-time Markov chain whose
 * ends are known. Put ctmcbridge under LinkingTo and Imports. There is no library to link.
 * The manual is ?"ctmcbridge-c" in R. For C++, include ctmcbridge.hpp.
 *
 * A function that can fail returns a status, and describes a failure in `error` unless that is
 * NULL. None raises an R error or makes any other long jump. */

#ifndef CTMCBRIDGE_H
#define CTMCBRIDGE_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <R_ext/Boolean.h>
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* Later versions only add to the interface, so code compiled with this one keeps working. */
#define CTMCBRIDGE_INTERFACE_VERSION 2

/* As `to`, a path that may end in any state. It equals R's NA_INTEGER. */
#define CTMCBRIDGE_ANY_STATE INT_MIN

#ifdef __cplusplus
#define CTMCBRIDGE_INLINE attribute_hidden inline
extern "C" {
#else
#define CTMCBRIDGE_INLINE static inline
#endif

enum ctmcbridge_status {
    CTMCBRIDGE_OK = 0,
    CTMCBRIDGE_ERROR_INPUT = 1,      /* A bad rate, state, time or other argument. */
    CTMCBRIDGE_ERROR_IMPOSSIBLE = 2, /* No path joins the two states. */
    CTMCBRIDGE_ERROR_METHOD = 3,     /* The chosen method cannot do it, but CTMCBRIDGE_AUTO can. */
    CTMCBRIDGE_ERROR_LIMIT = 4,      /* It would take too much memory or work. */
    CTMCBRIDGE_INTERRUPTED = 5,      /* By Ctrl-C, or by a time limit of R's. */
    CTMCBRIDGE_ERROR_LOAD = 6,       /* ctmcbridge is not installed, or is older than this file. */
    CTMCBRIDGE_ERROR_INTERNAL = 7    /* A bug in ctmcbridge. */
};

enum ctmcbridge_method {
    CTMCBRIDGE_AUTO = 0,
    CTMCBRIDGE_REJECTION = 1,
    CTMCBRIDGE_DIRECT = 2,
    CTMCBRIDGE_UNIFORMIZATION = 3
};

typedef struct {
    char message[256];
} ctmcbridge_error;

/* The path enters state[i] at time[i], and time[0] is 0. The arrays belong to the sampler, and
 * last until its next draw or until it is freed. */
typedef struct {
    size_t length;
    const int *state;
    const double *time;
} ctmcbridge_path;

typedef struct ctmcbridge_sampler ctmcbridge_sampler;

/* ---- How the functions below reach the package. Do not use these directly. ---- */

typedef struct {
    int (*sampler_new)(const double *, int, int, ctmcbridge_sampler **, ctmcbridge_error *);
    void (*sampler_free)(ctmcbridge_sampler *);
    int (*set_limits)(ctmcbridge_sampler *, double, double, ctmcbridge_error *);
    int (*draw)(ctmcbridge_sampler *, int, int, double, ctmcbridge_path *, ctmcbridge_error *);
    int (*draw_seeded)(ctmcbridge_sampler *, int, int, double, uint64_t, ctmcbridge_path *,
                       ctmcbridge_error *);
    int (*log_density)(const ctmcbridge_sampler *, const ctmcbridge_path *, double, double *,
                       ctmcbridge_error *);
    int (*log_prob)(ctmcbridge_sampler *, int, int, double, double *, ctmcbridge_error *);
} ctmcbridge_table_;

/* The start of a sampler. With the table at hand, a draw never has to ask R for it. */
struct ctmcbridge_sampler {
    const ctmcbridge_table_ *table_;
};

/* Rinternals.h declares these too, but its macros would clash with Rcpp and cpp11. */
struct SEXPREC;
struct SEXPREC *Rf_mkString(const char *);
struct SEXPREC *R_FindNamespace(struct SEXPREC *);
Rboolean R_ToplevelExec(void (*)(void *), void *);

CTMCBRIDGE_INLINE void ctmcbridge_find_table_(void *table) {
    typedef const ctmcbridge_table_ *(*finder)(int);
    DL_FUNC find;
    R_FindNamespace(Rf_mkString("ctmcbridge"));
    find = R_GetCCallable("ctmcbridge", "ctmcbridge_table");
    *(const ctmcbridge_table_ **) table =
        ((finder) (void (*)(void)) find)(CTMCBRIDGE_INTERFACE_VERSION);
}

CTMCBRIDGE_INLINE const ctmcbridge_table_ *ctmcbridge_loaded_table_(void) {
    static const ctmcbridge_table_ *table;
    if (!table) R_ToplevelExec(ctmcbridge_find_table_, (void *) &table);
    return table;
}

CTMCBRIDGE_INLINE int ctmcbridge_fail_(int status, const char *message, ctmcbridge_error *error) {
    if (error) snprintf(error->message, sizeof error->message, "%s", message);
    return status;
}

CTMCBRIDGE_INLINE int ctmcbridge_no_sampler_(ctmcbridge_error *error) {
    return ctmcbridge_fail_(CTMCBRIDGE_ERROR_INPUT, "The sampler is NULL.", error);
}

/* ---- The interface ---- */

/* Loads the package, which calls R the first time. ctmcbridge_sampler_new() does this itself, so
 * you need it only if other threads will make samplers: call it before they start, on R's thread,
 * in the same source file. */
CTMCBRIDGE_INLINE int ctmcbridge_load(ctmcbridge_error *error) {
    if (ctmcbridge_loaded_table_()) return CTMCBRIDGE_OK;
    return ctmcbridge_fail_(
        CTMCBRIDGE_ERROR_LOAD,
        "The R package ctmcbridge cannot be loaded, or is older than the one that this code was "
        "compiled with. Install its latest version.",
        error);
}

/* Makes a sampler from an n_states by n_states matrix, stored column by column as R stores it,
 * with rows as "from". The rates are copied. The diagonal must be all 0, or minus each row's rates
 * to within rounding: for a chain that is killed, add an absorbing state. After a failure, *sampler
 * is NULL. */
CTMCBRIDGE_INLINE int ctmcbridge_sampler_new(const double *rates, int n_states, int method,
                                             ctmcbridge_sampler **sampler,
                                             ctmcbridge_error *error) {
    if (!sampler) return ctmcbridge_no_sampler_(error);
    *sampler = NULL;
    if (ctmcbridge_load(error) != CTMCBRIDGE_OK) return CTMCBRIDGE_ERROR_LOAD;
    return ctmcbridge_loaded_table_()->sampler_new(rates, n_states, method, sampler, error);
}

/* Does nothing with NULL. */
CTMCBRIDGE_INLINE void ctmcbridge_sampler_free(ctmcbridge_sampler *sampler) {
    if (sampler) sampler->table_->sampler_free(sampler);
}

/* Sets the most bytes of a path or a table, and the most multiplications in squaring a matrix or in
 * finding a probability. Uniformization's table is bounded by its memory alone. The limits
 * start at 4 GiB and 1e11. R's options ctmcbridge.max_bytes and ctmcbridge.max_work are not read.
 *
 * They do not bound a draw's time, since neither the path's jumps nor rejection's attempts are
 * counted. An eigendecomposition, which takes at most 6 MB, is not held to them. Where a table would
 * pass a limit, another sampler may draw the path, so a seed may then give another path of the same
 * distribution. */
CTMCBRIDGE_INLINE int ctmcbridge_set_limits(ctmcbridge_sampler *sampler, double max_bytes,
                                            double max_work, ctmcbridge_error *error) {
    if (!sampler) return ctmcbridge_no_sampler_(error);
    return sampler->table_->set_limits(sampler, max_bytes, max_work, error);
}

/* Draws a path that is in `from` at time 0 and in `to` at `time`. States count from 0.
 *
 * R's generator gives the seed. So, as with unif_rand(), call this on R's thread, between
 * GetRNGstate() and PutRNGstate(). A long draw can be interrupted. */
CTMCBRIDGE_INLINE int ctmcbridge_draw(ctmcbridge_sampler *sampler, int from, int to, double time,
                                      ctmcbridge_path *path, ctmcbridge_error *error) {
    if (!sampler) return ctmcbridge_no_sampler_(error);
    return sampler->table_->draw(sampler, from, to, time, path, error);
}

/* The same with a seed of your own, which must differ from draw to draw. It never calls R, so any
 * thread may call it with a sampler that no other thread is using. It cannot be interrupted. */
CTMCBRIDGE_INLINE int ctmcbridge_draw_seeded(ctmcbridge_sampler *sampler, int from, int to,
                                             double time, uint64_t seed, ctmcbridge_path *path,
                                             ctmcbridge_error *error) {
    if (!sampler) return ctmcbridge_no_sampler_(error);
    return sampler->table_->draw_seeded(sampler, from, to, time, seed, path, error);
}

/* Sets *value to the log-density of a path of length `time`, given its first state: -Inf if a jump
 * has rate 0. The path may be your own, or another sampler's. It never calls R. */
CTMCBRIDGE_INLINE int ctmcbridge_log_density(const ctmcbridge_sampler *sampler,
                                             const ctmcbridge_path *path, double time,
                                             double *value, ctmcbridge_error *error) {
    if (!sampler) return ctmcbridge_no_sampler_(error);
    return sampler->table_->log_density(sampler, path, time, value, error);
}

/* Sets *value to the log of the probability of being in `to` a `time` after being in `from`: -Inf
 * if no path joins them, and 0 for CTMCBRIDGE_ANY_STATE. A path's log-density less this is its
 * log-density given both ends. It never calls R, and leaves the last path as it is. */
CTMCBRIDGE_INLINE int ctmcbridge_log_prob(ctmcbridge_sampler *sampler, int from, int to,
                                          double time, double *value, ctmcbridge_error *error) {
    if (!sampler) return ctmcbridge_no_sampler_(error);
    return sampler->table_->log_prob(sampler, from, to, time, value, error);
}

#ifdef __cplusplus
}
#endif

#endif
