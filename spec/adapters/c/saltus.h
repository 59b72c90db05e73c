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
    double tolerance;    /* what an adaptive model is to solve to */
} saltus_run;

/* Results arrive filled with zeros. */
typedef void (*saltus_function)(const saltus_real *x, saltus_real *y, saltus_run *run);
typedef void (*saltus_derivative)(const saltus_real *x, const saltus_real *vector,
                                  saltus_real *result, saltus_run *run);
typedef void (*saltus_second_order)(const saltus_real *x, const saltus_real *dx,
                                    const saltus_real *ybar, saltus_real *result, saltus_run *run);

/* Routines that work in place, on the arrays in the model's variables. */
typedef struct {
    void (*forward)(saltus_run *run); /* sets the outputs' values */
    void (*tangent)(saltus_run *run); /* sets the outputs' tangents, from the inputs' */
    void (*adjoint)(saltus_run *run); /* sets the inputs' adjoints, from the outputs' */
    void (*exact)(saltus_run *run);   /* as forward, as the time step goes to zero */
    /* From the inputs' tangents and the outputs' adjoints, finds the change of the inputs'
     * adjoints, and leaves it in the inputs' tangents. */
    void (*second_order_adjoint)(saltus_run *run);
} saltus_routines;

enum { SALTUS_IN = 1, SALTUS_OUT = 2, SALTUS_INOUT = 3, SALTUS_MAX_RANK = 7 };

/* One of the model's own arrays, which is set before each call and read after it. With no role and
 * no value, it only gives bounds, a scale or `passive` to a group or to one of input_names. */
typedef struct {
    const char *name;
    int role;                      /* SALTUS_IN, SALTUS_OUT or SALTUS_INOUT */
    size_t shape[SALTUS_MAX_RANK]; /* as declared: {3, 4} for q[3][4], and nothing for a scalar */
    saltus_real *value;            /* an input holds x0 when the model is served */
    saltus_real *tangent;          /* of the same shape, if the model has a tangent */
    saltus_real *adjoint;          /* likewise; it may be the same array as the tangent */
    const saltus_real *bounds;     /* two numbers that no call leaves, such as {0, INFINITY} */
    double scale;                  /* the typical size */
    int passive;                   /* nonzero to hold an input fixed, with no derivatives */
    const saltus_real *more_x0;    /* its values at the other points, if they differ from x0 */
} saltus_variable;

/* Start from zeros. Needed are either variables, variable_count and routines.forward, or else
 * x0, inputs, outputs and forward, which take all the numbers in one vector. */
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
    int can_stop;                    /* nonzero if all but exact honour run->stop */
    const char *input_names;         /* "h, v", or with sizes "u:64, q:[3,4], z:complex[8]" */
    const char *output_names;        /* likewise */
    const saltus_real *input_scales; /* the typical size of each input */
    void *context;                   /* passed on as run->context */
    double tolerance;                /* an adaptive model's usual one, in place of steps */
    const saltus_variable *variables;
    size_t variable_count;
    saltus_routines routines;
    size_t more_x0_count;            /* at how many other points to audit */
    const saltus_real *more_x0;      /* those points, one after another, if x is one vector */
    saltus_second_order second_order_adjoint; /* the change of the adjoint's result along dx */
} saltus_model;

/* The names from here to saltus_serve are private. */

typedef struct {
    char tag[8]; /* all zeros once the audit is over */
    uint64_t length, steps, stop;
} saltus_call_;

typedef struct {
    const saltus_model *model;
    size_t inputs, outputs;
    int socket;      /* -1 on a rank that has none, and after Saltus has hung up */
    int failed;
    double *wire;    /* numbers as they travel: room for a tolerance, x, dx and ybar */
    saltus_real *in; /* those vectors as the model takes them */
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
    int in_shape = 0;
    for (size_t i = 0; i < size; i++) {
        if (names[i] == '[' || names[i] == ']') in_shape = names[i] == '[';
        lines[i] = names[i] == ',' && !in_shape ? '\n' : names[i];
    }
    saltus_send_(server, tag, lines, size);
    free(lines);
}

static inline size_t saltus_size_(const saltus_variable *variable) {
    size_t size = 1;
    for (int axis = 0; axis < SALTUS_MAX_RANK && variable->shape[axis]; axis++)
        size *= variable->shape[axis];
    return size;
}

enum { SALTUS_VALUE_, SALTUS_TANGENT_, SALTUS_ADJOINT_ };

/* Copies one kind of array of the variables in `role`: to `to`, or else from `from` or zeros. */
static inline void saltus_copy_(const saltus_model *model, int role, int kind,
                                const saltus_real *from, saltus_real *to) {
    size_t start = 0;
    for (size_t i = 0; i < model->variable_count; i++) {
        const saltus_variable *variable = &model->variables[i];
        if (!(variable->role & role)) continue;
        saltus_real *arrays[] = {variable->value, variable->tangent, variable->adjoint};
        saltus_real *array = arrays[kind];
        size_t size = saltus_size_(variable);
        for (size_t k = 0; array && k < size; k++) {
            if (to) to[start + k] = array[k];
            else array[k] = from ? from[start + k] : 0;
        }
        start += size;
    }
}

/* What is wrong with a variable, or NULL. */
static inline const char *saltus_flaw_(const saltus_model *model, const saltus_variable *variable) {
    if (!variable->name || !variable->name[0]) return "it has no name";
    if (!variable->role && !variable->value) return NULL;
    if (variable->role < SALTUS_IN || variable->role > SALTUS_INOUT)
        return "its role must be SALTUS_IN, SALTUS_OUT or SALTUS_INOUT";
    if (!model->routines.forward) return "it has a role, so the model needs routines.forward";
    if (!variable->value) return "it has no value";
    if (variable->more_x0 && !model->more_x0_count) return "its more_x0 needs more_x0_count";
    if (variable->passive && variable->role == SALTUS_IN) return NULL;
    if (model->routines.tangent && !variable->tangent) return "it has no tangent array";
    if (model->routines.second_order_adjoint && variable->role & SALTUS_IN &&
        (!variable->tangent || variable->tangent == variable->adjoint))
        return "second_order_adjoint needs a tangent array that is not the adjoint array";
    if (model->routines.adjoint && !variable->adjoint) return "it has no adjoint array";
    return NULL;
}

/* Finds the lengths of x and y, or fails. */
static inline void saltus_measure_(saltus_server_ *server) {
    const saltus_model *model = server->model;
    const char *flaw = NULL;
    for (size_t i = 0; model->variables && i < model->variable_count; i++) {
        const saltus_variable *variable = &model->variables[i];
        if ((flaw = saltus_flaw_(model, variable))) {
            saltus_fail_(server, variable->name ? variable->name : "a variable", flaw);
            return;
        }
        if (variable->role & SALTUS_IN) server->inputs += saltus_size_(variable);
        if (variable->role & SALTUS_OUT) server->outputs += saltus_size_(variable);
    }
    if (!model->variables != !model->variable_count) {
        flaw = "set both variables and variable_count";
    } else if (model->routines.forward) {
        if (!server->inputs || !server->outputs) flaw = "its variables need an input and an output";
        if (model->x0 || model->forward || model->tangent || model->adjoint || model->exact ||
            model->second_order_adjoint || model->input_names || model->output_names ||
            model->more_x0)
            flaw = "with routines, all functions go there, and all names and values in variables";
    } else {
        server->inputs = model->inputs;
        server->outputs = model->outputs;
        if (!model->more_x0 != !model->more_x0_count) flaw = "set both more_x0 and more_x0_count";
        if (!model->x0 || !model->inputs || !model->outputs || !model->forward)
            flaw = "set x0, inputs, outputs and forward";
    }
    if (flaw) saltus_fail_(server, "the model is incomplete", flaw);
}

static inline int saltus_has_second_order_(const saltus_model *model) {
    return model->second_order_adjoint || model->routines.second_order_adjoint;
}

static inline saltus_server_ saltus_open_(const saltus_model *model) {
    saltus_server_ server = {model, 0, 0, -1, 0, NULL, NULL, NULL, ""};
    saltus_measure_(&server);
    if (server.failed) return server;
    size_t longer = server.inputs > server.outputs ? server.inputs : server.outputs;
    size_t vectors = saltus_has_second_order_(model) ? server.inputs + server.outputs : longer;
    server.wire = (double *)calloc(1 + server.inputs + vectors, sizeof(double));
    server.in = (saltus_real *)calloc(server.inputs + vectors, sizeof(saltus_real));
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

/* Sends a line `name:[3,4]` for each variable in `role`. */
static inline void saltus_send_shapes_(saltus_server_ *server, const char *tag, int role) {
    const saltus_model *model = server->model;
    size_t room = 1, size = 0;
    for (size_t i = 0; i < model->variable_count; i++)
        room += strlen(model->variables[i].name) + 24 * (SALTUS_MAX_RANK + 1);
    char *lines = (char *)malloc(room);
    if (!lines) {
        saltus_fail_(server, tag, "out of memory");
        return;
    }
    for (size_t i = 0; i < model->variable_count; i++) {
        const saltus_variable *variable = &model->variables[i];
        const size_t *shape = variable->shape;
        if (!(variable->role & role)) continue;
        size += (size_t)snprintf(lines + size, room - size, "%s:[%zu", variable->name,
                                 shape[0] ? shape[0] : 1);
        for (int axis = 1; shape[0] && axis < SALTUS_MAX_RANK && shape[axis]; axis++)
            size += (size_t)snprintf(lines + size, room - size, ",%zu", shape[axis]);
        size += (size_t)snprintf(lines + size, room - size, "]\n");
    }
    saltus_send_(server, tag, lines, size);
    free(lines);
}

/* Sends x0, more_x0 and the names of a model that works on its own arrays. */
static inline void saltus_describe_arrays_(saltus_server_ *server) {
    const saltus_model *model = server->model;
    saltus_copy_(model, SALTUS_IN, SALTUS_VALUE_, NULL, server->in);
    saltus_send_reals_(server, "x0", server->in, server->inputs);
    for (size_t point = 0; point < model->more_x0_count; point++) {
        saltus_real *next = server->in;
        for (size_t i = 0; i < model->variable_count; i++) {
            const saltus_variable *variable = &model->variables[i];
            if (!(variable->role & SALTUS_IN)) continue;
            size_t size = saltus_size_(variable);
            if (variable->more_x0)
                memcpy(next, variable->more_x0 + point * size, size * sizeof *next);
            next += size;
        }
        saltus_send_reals_(server, "more_x0", server->in, server->inputs);
    }
    saltus_send_shapes_(server, "inputs", SALTUS_IN);
    saltus_send_shapes_(server, "outputs", SALTUS_OUT);
}

static inline void saltus_describe_vectors_(saltus_server_ *server) {
    const saltus_model *model = server->model;
    saltus_send_reals_(server, "x0", model->x0, model->inputs);
    for (size_t i = 0; i < model->more_x0_count; i++)
        saltus_send_reals_(server, "more_x0", model->more_x0 + i * model->inputs, model->inputs);
    saltus_send_names_(server, "inputs", model->input_names);
    saltus_send_names_(server, "outputs", model->output_names);
}

/* Whether a setting was given. A NaN was, and Saltus will say what is wrong with it. */
static inline int saltus_is_set_(double setting) { return !(setting >= 0 && setting <= 0); }

static inline void saltus_send_settings_(saltus_server_ *server, const saltus_variable *variable) {
    size_t length = strlen(variable->name);
    if (variable->passive) saltus_send_(server, "passive", variable->name, length);
    saltus_send_(server, "select", variable->name, length);
    if (variable->bounds) saltus_send_reals_(server, "lower", variable->bounds, 1);
    if (variable->bounds) saltus_send_reals_(server, "upper", variable->bounds + 1, 1);
    if (saltus_is_set_(variable->scale)) saltus_send_(server, "scale", &variable->scale, 8);
}

static inline void saltus_describe_(saltus_server_ *server) {
    const saltus_model *model = server->model;
    const int64_t version = 1, steps = model->steps;
    if (server->failed) return;
    saltus_send_(server, "saltus", &version, 8);
    if (model->routines.forward) saltus_describe_arrays_(server);
    else saltus_describe_vectors_(server);
    if (steps) saltus_send_(server, "steps", &steps, 8);
    if (saltus_is_set_(model->tolerance)) saltus_send_(server, "adaptive", &model->tolerance, 8);
    if (model->order < 0 || model->order > 0) saltus_send_(server, "order", &model->order, 8);
    if (model->tangent || model->routines.tangent) saltus_send_(server, "tangent", NULL, 0);
    if (model->adjoint || model->routines.adjoint) saltus_send_(server, "adjoint", NULL, 0);
    if (model->exact || model->routines.exact) saltus_send_(server, "exact", NULL, 0);
    if (saltus_has_second_order_(model)) saltus_send_(server, "hessian", NULL, 0);
    if (model->can_stop) saltus_send_(server, "stop", NULL, 0);
    if (model->input_scales)
        saltus_send_reals_(server, "scales", model->input_scales, server->inputs);
    for (size_t i = 0; i < model->variable_count; i++)
        saltus_send_settings_(server, &model->variables[i]);
    saltus_send_(server, "ready", NULL, 0);
}

static inline int saltus_is_(const saltus_call_ *call, const char *tag) {
    return memcmp(call->tag, tag, 8) == 0;
}

/* How many numbers come with a call, or 0 if it is none that the model offers. */
static inline size_t saltus_count_(const saltus_server_ *server, const saltus_call_ *call) {
    const saltus_model *model = server->model;
    const saltus_routines *routines = &model->routines;
    size_t first = (size_t)saltus_is_set_(model->tolerance) + server->inputs;
    if (saltus_is_(call, "forward ")) return first;
    if (saltus_is_(call, "exact   ") && (model->exact || routines->exact)) return first;
    if (saltus_is_(call, "tangent ") && (model->tangent || routines->tangent))
        return first + server->inputs;
    if (saltus_is_(call, "adjoint ") && (model->adjoint || routines->adjoint))
        return first + server->outputs;
    if (saltus_is_(call, "hessian ") && saltus_has_second_order_(model))
        return first + server->inputs + server->outputs;
    return 0;
}

/* The next call, with its numbers in server->wire. */
static inline saltus_call_ saltus_receive_(saltus_server_ *server) {
    saltus_call_ call = {"", 0, 0, 0};
    saltus_read_(server, &call, sizeof call);
    size_t count = saltus_count_(server, &call);
    if (server->socket >= 0 && (!count || call.length != 16 + 8 * count || call.steps > INT32_MAX))
        saltus_fail_(server, "cannot answer", "the call does not fit the model");
    saltus_read_(server, server->wire, 8 * count);
    if (server->socket < 0) memset(&call, 0, sizeof call);
    return call;
}

/* Clears each result before it sets the arguments, since one array may be both. */
static inline void saltus_run_in_place_(saltus_server_ *server, const saltus_call_ *call,
                                        saltus_run *run) {
    const saltus_model *model = server->model;
    const saltus_real *vector = server->in + server->inputs;
    saltus_copy_(model, SALTUS_OUT, SALTUS_VALUE_, NULL, NULL);
    saltus_copy_(model, SALTUS_IN, SALTUS_VALUE_, server->in, NULL);
    if (saltus_is_(call, "tangent ")) {
        saltus_copy_(model, SALTUS_OUT, SALTUS_TANGENT_, NULL, NULL);
        saltus_copy_(model, SALTUS_IN, SALTUS_TANGENT_, vector, NULL);
        model->routines.tangent(run);
        saltus_copy_(model, SALTUS_OUT, SALTUS_TANGENT_, NULL, server->out);
    } else if (saltus_is_(call, "adjoint ")) {
        saltus_copy_(model, SALTUS_IN, SALTUS_ADJOINT_, NULL, NULL);
        saltus_copy_(model, SALTUS_OUT, SALTUS_ADJOINT_, vector, NULL);
        model->routines.adjoint(run);
        saltus_copy_(model, SALTUS_IN, SALTUS_ADJOINT_, NULL, server->out);
    } else if (saltus_is_(call, "hessian ")) {
        saltus_copy_(model, SALTUS_OUT, SALTUS_TANGENT_, NULL, NULL);
        saltus_copy_(model, SALTUS_IN, SALTUS_ADJOINT_, NULL, NULL);
        saltus_copy_(model, SALTUS_OUT, SALTUS_ADJOINT_, vector + server->inputs, NULL);
        saltus_copy_(model, SALTUS_IN, SALTUS_TANGENT_, vector, NULL);
        model->routines.second_order_adjoint(run);
        saltus_copy_(model, SALTUS_IN, SALTUS_TANGENT_, NULL, server->out);
    } else {
        (saltus_is_(call, "exact   ") ? model->routines.exact : model->routines.forward)(run);
        saltus_copy_(model, SALTUS_OUT, SALTUS_VALUE_, NULL, server->out);
    }
}

static inline void saltus_dispatch_(saltus_server_ *server, const saltus_call_ *call) {
    const saltus_model *model = server->model;
    const saltus_real *x = server->in, *vector = x + server->inputs;
    double tolerance = saltus_is_set_(model->tolerance) ? server->wire[0] : 0;
    saltus_run run = {(int)call->steps, (int)call->stop, model->context, NULL, tolerance};
    if (model->routines.forward) saltus_run_in_place_(server, call, &run);
    else if (saltus_is_(call, "forward ")) model->forward(x, server->out, &run);
    else if (saltus_is_(call, "tangent ")) model->tangent(x, vector, server->out, &run);
    else if (saltus_is_(call, "adjoint ")) model->adjoint(x, vector, server->out, &run);
    else if (saltus_is_(call, "hessian "))
        model->second_order_adjoint(x, vector, vector + server->inputs, server->out, &run);
    else model->exact(x, server->out, &run);
    if (run.refusal) snprintf(server->refusal, sizeof server->refusal, "refused: %s", run.refusal);
}

/* Runs a call, and returns the length of its result. */
static inline size_t saltus_compute_(saltus_server_ *server, const saltus_call_ *call) {
    size_t first = (size_t)saltus_is_set_(server->model->tolerance);
    size_t count = saltus_count_(server, call) - first;
    int is_adjoint = saltus_is_(call, "adjoint ") || saltus_is_(call, "hessian ");
    size_t results = is_adjoint ? server->inputs : server->outputs;
    for (size_t i = 0; i < count; i++) server->in[i] = (saltus_real)server->wire[first + i];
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
        MPI_Bcast(server.wire, (int)saltus_count_(&server, &call), MPI_DOUBLE, 0, comm);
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
