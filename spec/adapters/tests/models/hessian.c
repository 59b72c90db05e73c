/* u' = -k u^2, whose solution is u / (1 + k u), with its second derivatives. With an argument the
 * model works on its own arrays. With FAULTY, a cross term is missing on one side. */
#include "saltus.h"

#ifndef FAULTY
#define FAULTY 0
#endif

static void forward(const saltus_real *x, saltus_real *y, saltus_run *run) {
    (void)run;
    y[0] = x[0] / (1 + x[1] * x[0]);
}

static void adjoint(const saltus_real *x, const saltus_real *ybar, saltus_real *xbar,
                    saltus_run *run) {
    saltus_real d = 1 + x[1] * x[0];
    (void)run;
    xbar[0] = ybar[0] / (d * d);
    xbar[1] = -x[0] * x[0] * xbar[0];
}

static void second_order_adjoint(const saltus_real *x, const saltus_real *dx,
                                 const saltus_real *ybar, saltus_real *result, saltus_run *run) {
    saltus_real u = x[0], k = x[1], d = 1 + k * u, factor = -2 * ybar[0] / (d * d * d);
    (void)run;
    result[0] = factor * (k * dx[0] + (FAULTY ? 0 : u * dx[1]));
    result[1] = factor * (u * dx[0] - u * u * u * dx[1]);
}

static saltus_real x[] = {1.2, 0.8}, x_tl[2], x_ad[2], y, y_ad;

static void forward_in_place(saltus_run *run) { forward(x, &y, run); }

static void adjoint_in_place(saltus_run *run) { adjoint(x, &y_ad, x_ad, run); }

static void second_order_in_place(saltus_run *run) {
    saltus_real change[2];
    second_order_adjoint(x, x_tl, &y_ad, change, run);
    memcpy(x_tl, change, sizeof change);
}

int main(int count, char **arguments) {
    saltus_variable variables[] = {
        {.name = "x", .role = SALTUS_IN, .shape = {2}, .value = x, .tangent = x_tl, .adjoint = x_ad},
        {.name = "y", .role = SALTUS_OUT, .value = &y, .adjoint = &y_ad},
    };
    saltus_model arrays = {
        .variables = variables, .variable_count = 2,
        .routines = {.forward = forward_in_place, .adjoint = adjoint_in_place,
                     .second_order_adjoint = second_order_in_place},
    };
    saltus_model vectors = {
        .x0 = x, .inputs = 2, .outputs = 1, .forward = forward, .adjoint = adjoint,
        .second_order_adjoint = second_order_adjoint,
    };
    if (count > 1 && !strcmp(arguments[1], "shared")) variables[0].adjoint = x_tl;
    return saltus_serve(count > 1 ? &arrays : &vectors);
}
