/* Logistic growth, u' = r u (1 - u), by Euler's scheme. Build and audit it:
 *
 *     cc model.c -o model
 *     saltus audit -- ./model
 */
#include "saltus.h"

static saltus_real step(saltus_real u, saltus_real rate, int steps) {
    return u + rate * u * (1 - u) / steps;
}

static void forward(const saltus_real *x, saltus_real *y, saltus_run *run) {
    y[0] = x[0];
    for (int k = 0; k < run->stop; k++) y[0] = step(y[0], x[1], run->steps);
}

static void tangent(const saltus_real *x, const saltus_real *dx, saltus_real *dy,
                    saltus_run *run) {
    saltus_real u = x[0];
    dy[0] = dx[0];
    for (int k = 0; k < run->stop; k++) {
        dy[0] += (x[1] * (1 - 2 * u) * dy[0] + u * (1 - u) * dx[1]) / run->steps;
        u = step(u, x[1], run->steps);
    }
}

static void adjoint(const saltus_real *x, const saltus_real *ybar, saltus_real *xbar,
                    saltus_run *run) {
    saltus_real *u = malloc((run->stop + 1) * sizeof *u);
    if (!u) abort();
    u[0] = x[0];
    for (int k = 0; k < run->stop; k++) u[k + 1] = step(u[k], x[1], run->steps);
    xbar[0] = ybar[0];
    for (int k = run->stop - 1; k >= 0; k--) {
        xbar[1] += xbar[0] * u[k] * (1 - u[k]) / run->steps;
        xbar[0] += xbar[0] * x[1] * (1 - 2 * u[k]) / run->steps;
    }
    free(u);
}

int main(void) {
    const saltus_real x0[] = {0.2, 1.5};
    saltus_model model = {
        .x0 = x0, .inputs = 2, .outputs = 1, .steps = 50, .order = 1,
        .forward = forward, .tangent = tangent, .adjoint = adjoint,
        .can_stop = 1, .input_names = "u0, rate",
    };
    return saltus_serve(&model);
}
