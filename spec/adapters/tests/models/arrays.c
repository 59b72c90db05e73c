/* Every setting, on the model's own arrays, or with the argument `vectors` on one vector. */
#include <math.h>

#include "saltus.h"

static double q[2][3] = {{1, 2, 3}, {4, 5, 6}}, q_d[2][3], gain = 2, total, total_d;

static void forward(saltus_run *run) { total += gain * q[1][0] + run->tolerance; }
static void tangent(saltus_run *run) { total_d += gain * q_d[1][0] + run->tolerance; }
static void adjoint(saltus_run *run) { q_d[1][0] += gain * total_d + run->tolerance; }

static void on_vectors(const double *x, double *y, saltus_run *run) { *y = x[6] + run->tolerance; }

int main(int argc, char **argv) {
    const char *mode = argc > 1 ? argv[1] : "";
    const double positive[] = {0, INFINITY}, other[] = {9, 9, 9, 9, 9, 9, 2};
    saltus_variable variables[] = {
        {"q", SALTUS_IN, {2, 3}, *q, *q_d, *q_d, .bounds = positive, .scale = 0.5, .more_x0 = other},
        {"gain", SALTUS_IN, .value = &gain, .passive = 1},
        {"total", SALTUS_OUT, .value = &total, .tangent = &total_d, .adjoint = &total_d},
    };
    saltus_model model = {
        .variables = variables, .variable_count = 3, .more_x0_count = 1, .tolerance = 0.5,
        .routines = {.forward = forward, .tangent = tangent, .adjoint = adjoint},
    };
    if (!strcmp(mode, "underived")) variables[0].adjoint = NULL;
    if (!strcmp(mode, "role")) variables[0].role = 0;
    if (!strcmp(mode, "unknown")) variables[2].scale = 1;
    if (strcmp(mode, "vectors")) return saltus_serve(&model);

    const double x0[] = {1, 2, 3, 4, 5, 6, 2};
    const saltus_variable settings[] = {
        {"q", .bounds = positive, .scale = 0.5},
        {"gain", .passive = 1},
    };
    const saltus_model flat = {
        .x0 = x0, .inputs = 7, .outputs = 1, .forward = on_vectors, .tolerance = 0.5,
        .input_names = "q:[2,3],gain:[1]", .variables = settings, .variable_count = 2,
        .more_x0 = other, .more_x0_count = 1,
    };
    return saltus_serve(&flat);
}
