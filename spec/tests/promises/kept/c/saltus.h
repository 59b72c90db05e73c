/* Serves a C or C++ model to Saltus: fill in a saltus_model, pass it to saltus_serve, and run
 * `saltus audit -- ./model`. The model may print what it likes.
 *
 * Needs C99 or C++11, and POSIX. For single precision, define SALTUS_REAL as float before
 * including this file. For saltus_serve_mpi, include <mpi.h> before it.
 *
 * Protocol version 1. Licence: MIT OR Apache-2.0. */
#ifndef SALTUS_H
#define SALTUS_H

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#if defined(__cplusplus) && defined(__cpp_exceptions)
#include <exception>
#endif

#ifndef SALTUS_REAL
#define SALTUS_REAL double
#endif
typedef SALTUS_REAL saltus_real;

/* One call of the model. */
typedef struct {
    int steps;           /* how many time steps span the window */
    int stop;            /* how many of them to take: fewer only if the model sets can_stop */
    void *context;       /* the model's own pointer */
    const char *refusal; /* set it, or throw in C++, to refuse inputs outside the model's domain */
} saltus_run;

/* Results arrive filled with zeros. */
typedef void (*saltus_function)(const saltus_real *x, saltus_real *y, saltus_run *run);
typedef void (*saltus_derivative)(const saltus_real *x, const saltus_real *vector,
                                  saltus_real *result, saltus_run *run);

/* Start from zeros. Only x0, inputs, outputs and forward are needed. */
typedef struct {
    const saltus_real *x0;           /* where to audit */
    size_t inputs;                   /* the length of x */
    size_t outputs;                  /* the length of y */
    int steps;                       /* the usual resolution; without it only `code` is judged */
    double order;                    /* the order that the scheme claims */
    saltus_function forward;         /* forward(x, y, run) */
    saltus_derivative tangent;       /* tangent(x, dx, dy, run): dy = J dx */
    saltus_derivative adjoint;       /* adjoint(x, ybar, xbar, run): xbar = J^T ybar */
    saltus_function exact;           /* exact(x, y, run): y as the time step goes to zero */
    int can_stop;                    /* nonzero if the first three honour run->stop */
    const char *input_names;         /* "h, v", or with counts "u:64, p:64" */
    const char *output_names;        /* likewise */
    const saltus_real *input_scales; /* the typical size of each input */
    void *context;                   /* passed on as run->context */
} saltus_model;

/* The names from here to saltus_serve are private. */

typedef struct {
    char tag[8]; /* all zeros once the audit is over */
    uint64_t length, steps, stop;
} saltus_call_;

typedef struct {
    const saltus_model *model;
    int socket;      /* -1 on a rank that has none, and after Saltus has hung up */
    int failed;
    double *wire;    /* numbers as they travel: room for x and one more vector */
    saltus_real *in; /* the same as the model takes them */
    saltus_real *out;
    char refusal[512];
} saltus_server_;

static inline void saltus_hang_up_(saltus_server_ *server) {
    if (server->socket >= 0) close(server->socket);
    server->socket = -1;
}

static inline void saltus_fail_(saltus_server_ *server, const char *what, const char *why) {
    fprintf(stderr, "saltus.h: %s: %s\n", what, why);
    server->failed = 1;
    saltus_hang_up_(server);
}

static inline void saltus_write_(saltus_server_ *server, const void *data, size_t size) {
    const char *next = (const char *)data;
    while (size > 0 && server->socket >= 0) {
        ssize_t count = write(server->socket, next, size);
        if (count > 0) {
            next += count;
            size -= (size_t)count;
        } else if (errno != EINTR) {
            saltus_hang_up_(server);
        }
    }
}

static inline void saltus_read_(saltus_server_ *server, void *data, size_t size) {
    char *next = (char *)data;
    while (size > 0 && server->socket >= 0) {
        ssize_t count = read(server->socket, next, size);
        if (count > 0) {
            next += count;
            size -= (size_t)count;
        } else if (count == 0 || errno != EINTR) {
            saltus_hang_up_(server);
        }
    }
}

static inline void saltus_send_(saltus_server_ *server, const char *tag, const void *payload,
                                size_t size) {
    char header[16];
    uint64_t length = size;
    memset(header, ' ', 8);
    memcpy(header, tag, strlen(tag));
    memcpy(header + 8, &length, 8);
    saltus_write_(server, header, sizeof header);
    saltus_write_(server, payload, size);
}

static inline void saltus_send_reals_(saltus_server_ *server, const char *tag,
                                      const saltus_real *values, size_t count) {
    for (size_t i = 0; i < count; i++) server->wire[i] = (double)values[i];
    saltus_send_(server, tag, server->wire, count * sizeof(double));
}

static inline void saltus_send_names_(saltus_server_ *server, const char *tag, const char *names) {
    if (!names) return;
    size_t size = strlen(names);
    char *lines = (char *)malloc(size + 1);
    if (!lines) {
        saltus_fail_(server, tag, "out of memory");
        return;
    }
    for (size_t i = 0; i < size; i++) lines[i] = names[i] == ',' ? '\n' : names[i];
    saltus_send_(server, tag, lines, size);
    free(lines);
}

static inline saltus_server_ saltus_open_(const saltus_model *model) {
    saltus_server_ server = {model, -1, 0, NULL, NULL, NULL, ""};
    size_t longer = model->inputs > model->outputs ? model->inputs : model->outputs;
    if (!model->x0 || !model->inputs || !model->outputs || !model->forward) {
        saltus_fail_(&server, "the model is incomplete", "set x0, inputs, outputs and forward");
        return server;
    }
    server.wire = (double *)calloc(model->inputs + longer, sizeof(double));
    server.in = (saltus_real *)calloc(model->inputs + longer, sizeof(saltus_real));
    server.out = (saltus_real *)calloc(longer, sizeof(saltus_real));
    if (!server.wire || !server.in || !server.out) saltus_fail_(&server, "x", "out of memory");
    /* So that what the model prints just before a crash is not lost in a buffer. */
    fflush(stdout);
    setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    return server;
}

static inline void saltus_connect_(saltus_server_ *server) {
    const char *path = getenv("SALTUS_SOCKET");
    struct sockaddr_un address;
    memset(&address, 0, sizeof address);
    address.sun_family = AF_UNIX;
    if (server->failed) return;
    if (!path || strlen(path) >= sizeof address.sun_path) {
        saltus_fail_(server, "SALTUS_SOCKET names no socket", "run `saltus audit -- PROGRAM`");
        return;
    }
    memcpy(address.sun_path, path, strlen(path));
    server->socket = socket(AF_UNIX, SOCK_STREAM, 0);
    if (server->socket < 0 || connect(server->socket, (struct sockaddr *)&address, sizeof address))
        saltus_fail_(server, "cannot connect (under MPI, use saltus_serve_mpi)", strerror(errno));
}

static inline void saltus_describe_(saltus_server_ *server) {
    const saltus_model *model = server->model;
    const int64_t version = 1, steps = model->steps;
    if (server->failed) return;
    saltus_send_(server, "saltus", &version, 8);
    saltus_send_reals_(server, "x0", model->x0, model->inputs);
    if (steps) saltus_send_(server, "steps", &steps, 8);
    if (model->order < 0 || model->order > 0) saltus_send_(server, "order", &model->order, 8);
    if (model->tangent) saltus_send_(server, "tangent", NULL, 0);
    if (model->adjoint) saltus_send_(server, "adjoint", NULL, 0);
    if (model->exact) saltus_send_(server, "exact", NULL, 0);
    if (model->can_stop) saltus_send_(server, "stop", NULL, 0);
    saltus_send_names_(server, "inputs", model->input_names);
    saltus_send_names_(server, "outputs", model->output_names);
    if (model->input_scales)
        saltus_send_reals_(server, "scales", model->input_scales, model->inputs);
    saltus_send_(server, "ready", NULL, 0);
}

static inline int saltus_is_(const saltus_call_ *call, const char *tag) {
    return memcmp(call->tag, tag, 8) == 0;
}

/* How many numbers come with a call, or 0 if it is none that the model offers. */
static inline size_t saltus_count_(const saltus_model *model, const saltus_call_ *call) {
    if (saltus_is_(call, "forward ")) return model->inputs;
    if (saltus_is_(call, "exact   ") && model->exact) return model->inputs;
    if (saltus_is_(call, "tangent ") && model->tangent) return 2 * model->inputs;
    if (saltus_is_(call, "adjoint ") && model->adjoint) return model->inputs + model->outputs;
    return 0;
}

/* The next call, with its numbers in server->wire. */
static inline saltus_call_ saltus_receive_(saltus_server_ *server) {
    saltus_call_ call = {"", 0, 0, 0};
    saltus_read_(server, &call, sizeof call);
    size_t count = saltus_count_(server->model, &call);
    if (server->socket >= 0 && (!count || call.length != 16 + 8 * count || call.steps > INT32_MAX))
        saltus_fail_(server, "cannot answer", "the call does not fit the model");
    saltus_read_(server, server->wire, 8 * count);
    if (server->socket < 0) memset(&call, 0, sizeof call);
    return call;
}

static inline void saltus_dispatch_(saltus_server_ *server, const saltus_call_ *call) {
    const saltus_model *model = server->model;
    const saltus_real *x = server->in, *vector = x + model->inputs;
    saltus_run run = {(int)call->steps, (int)call->stop, model->context, NULL};
    if (saltus_is_(call, "forward ")) model->forward(x, server->out, &run);
    if (saltus_is_(call, "tangent ")) model->tangent(x, vector, server->out, &run);
    if (saltus_is_(call, "adjoint ")) model->adjoint(x, vector, server->out, &run);
    if (saltus_is_(call, "exact   ")) model->exact(x, server->out, &run);
    if (run.refusal) snprintf(server->refusal, sizeof server->refusal, "refused: %s", run.refusal);
}

/* Runs a call, and returns the length of its result. */
static inline size_t saltus_compute_(saltus_server_ *server, const saltus_call_ *call) {
    const saltus_model *model = server->model;
    size_t count = saltus_count_(model, call);
    size_t results = saltus_is_(call, "adjoint ") ? model->inputs : model->outputs;
    for (size_t i = 0; i < count; i++) server->in[i] = (saltus_real)server->wire[i];
    memset(server->out, 0, results * sizeof(saltus_real));
    server->refusal[0] = '\0';
#if defined(__cplusplus) && defined(__cpp_exceptions)
    try {
        saltus_dispatch_(server, call);
    } catch (const std::exception &error) {
        snprintf(server->refusal, sizeof server->refusal, "exception: %s", error.what());
    }
#else
    saltus_dispatch_(server, call);
#endif
    return results;
}

static inline void saltus_reply_(saltus_server_ *server, size_t results) {
    if (server->refusal[0])
        saltus_send_(server, "refused", server->refusal, strlen(server->refusal));
    else
        saltus_send_reals_(server, sizeof(saltus_real) == 4 ? "single" : "double", server->out,
                           results);
}

static inline int saltus_close_(saltus_server_ *server) {
    saltus_hang_up_(server);
    free(server->wire);
    free(server->in);
    free(server->out);
    return server->failed;
}

/* Answers Saltus until the audit is over. Returns 0, or 1 after saying on stderr what is wrong. */
static inline int saltus_serve(const saltus_model *model) {
    saltus_server_ server = saltus_open_(model);
    saltus_connect_(&server);
    saltus_describe_(&server);
    for (;;) {
        saltus_call_ call = saltus_receive_(&server);
        if (!call.tag[0]) return saltus_close_(&server);
        saltus_reply_(&server, saltus_compute_(&server, &call));
    }
}

#ifdef MPI_VERSION
/* As saltus_serve, for all ranks of `comm` to call together. Every rank gets every call with the
 * whole of its arguments. The result on rank 0 is the answer, unless any rank refuses. */
static inline int saltus_serve_mpi(const saltus_model *model, MPI_Comm comm) {
    saltus_server_ server = saltus_open_(model);
    int rank;
    MPI_Comm_rank(comm, &rank);
    MPI_Allreduce(MPI_IN_PLACE, &server.failed, 1, MPI_INT, MPI_MAX, comm);
    if (rank == 0) {
        saltus_connect_(&server);
        saltus_describe_(&server);
    }
    for (;;) {
        saltus_call_ call = saltus_receive_(&server);
        MPI_Bcast(&call, (int)sizeof call, MPI_BYTE, 0, comm);
        if (!call.tag[0]) return saltus_close_(&server);
        MPI_Bcast(server.wire, (int)saltus_count_(model, &call), MPI_DOUBLE, 0, comm);
        size_t results = saltus_compute_(&server, &call);
        int refuser = server.refusal[0] ? rank : -1;
        MPI_Allreduce(MPI_IN_PLACE, &refuser, 1, MPI_INT, MPI_MAX, comm);
        if (refuser >= 0)
            MPI_Bcast(server.refusal, (int)sizeof server.refusal, MPI_CHAR, refuser, comm);
        if (rank == 0) saltus_reply_(&server, results);
    }
}
#endif

#endif
